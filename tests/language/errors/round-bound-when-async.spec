# error: 4:14: has no `rounds`
# hint: timing sync
spec tiny
bound quick: rounds <= 3
