# error: 4:26: expected `:`
# hint: `eventually always NAME: ...`
spec tiny
eventually always forall r in robots: docked(r)
