# error: 2:6: states no property
spec tiny
