# error: 3:29: expected `robots` or `nodes`
spec tiny
invariant safe: forall j in here: docked(j)
