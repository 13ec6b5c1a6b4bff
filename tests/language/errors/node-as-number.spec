# error: 3:48: expected a node, but this is a number
spec tiny
invariant safe: forall r in robots: node(r) == 0
