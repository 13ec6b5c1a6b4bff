# error: 3:34: a counter can only be compared
spec tiny
invariant few: (sum r in robots: moves(r)) < k
