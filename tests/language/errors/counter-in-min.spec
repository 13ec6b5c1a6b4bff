# error: 3:40: a counter can only be compared
spec tiny
invariant few: forall r in robots: min(moves(r), 2) < k
