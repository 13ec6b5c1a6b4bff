# error: 4:18: has no `rounds`
# hint: timing sync
spec tiny
invariant quick: rounds < 3
