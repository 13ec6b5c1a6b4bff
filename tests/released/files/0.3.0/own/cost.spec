spec cost
measure all: total moves
measure late: docking time
bound near: moves(r) <= D + L + F + sqrt(k)
