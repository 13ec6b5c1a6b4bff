# error: 3:24: a spec has no `me`
spec tiny
invariant safe: docked(me)
