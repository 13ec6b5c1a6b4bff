# error: 3:12: a bound compares a measure with a limit
spec tiny
bound few: moves(r)
