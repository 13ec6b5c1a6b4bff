# error: 3:40: both sides of this comparison have a counter
spec tiny
invariant even: forall a, b in robots: moves(a) == moves(b)
