# error: 3:24: the limit of a bound must be known
spec tiny
bound few: moves(r) <= bits(r)
