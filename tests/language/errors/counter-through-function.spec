# error: 4:36: a counter can only be compared
spec tiny
function walked(r: robot) = moves(r)
invariant few: forall r in robots: walked(r) + 1 < k
