# error: 3:29: expected `robots`, `nodes` or `ports`
spec tiny
invariant safe: forall j in here: docked(j)
