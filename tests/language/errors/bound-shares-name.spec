# error: 5:7: `few` is also stated on line
# hint: a name of its own
spec tiny
invariant few: true
bound few: moves(r) <= k
