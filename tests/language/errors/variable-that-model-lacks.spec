# error: 4:39: no variable `vistied`
# hint: did you mean `visited`?
spec tiny
invariant safe: forall r in robots: r.vistied[r]
