# error: 4:36: a counter can only be compared
# hint: grow without end
spec tiny
invariant few: forall r in robots: moves(r) + 1 < k
