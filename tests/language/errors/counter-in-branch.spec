# error: 3:50: a counter can only be compared
spec tiny
invariant few: forall r in robots: (if true then moves(r) else 0) < k
