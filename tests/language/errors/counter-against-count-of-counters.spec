# error: 3:36: both sides of this comparison have a counter
spec tiny
invariant odd: forall a in robots: moves(a) <= count b in robots: moves(b) > 0
