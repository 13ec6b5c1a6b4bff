spec short
bound short: moves(r) <= D - L - F
