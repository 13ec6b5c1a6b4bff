# Each round of slide fills one more node, whatever edges are missing.
spec slide-time

bound time_bound: time <= k - 1
