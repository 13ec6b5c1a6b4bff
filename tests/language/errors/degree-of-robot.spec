# error: 3:44: expected a node, but this is a robot
spec tiny
invariant safe: forall r in robots: degree(r) > 0
