# error: 4:18: expected `:`
# hint: `invariant NAME: ...`
spec tiny
invariant forall r in robots: docked(r)
