# error: 4:24: unknown name `r`
# hint: forall r in robots
spec tiny
invariant safe: docked(r)
