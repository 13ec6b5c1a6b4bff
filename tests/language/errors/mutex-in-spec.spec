# error: 3:24: a spec has no `mutex`
spec tiny
invariant safe: docked(mutex())
