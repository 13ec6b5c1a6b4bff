# error: 4:25: found `:`
# hint: `forall j in robots: condition`
spec tiny
invariant safe: forall r: docked(r)
