# error: 3:12: this is not a measure
spec tiny
bound few: depth(r.stack) <= k
