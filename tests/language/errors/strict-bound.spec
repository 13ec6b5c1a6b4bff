# error: 3:21: a bound takes `<=`, not `<`
spec tiny
bound few: moves(r) < k
