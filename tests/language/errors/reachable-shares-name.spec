# error: 4:11: `seen` is also stated on line
spec tiny
reachable seen: true
invariant seen: true
