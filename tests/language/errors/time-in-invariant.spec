# error: 4:18: `time` can only be bounded
# hint: `bound NAME: time <= ...`
spec tiny
invariant quick: time <= k
