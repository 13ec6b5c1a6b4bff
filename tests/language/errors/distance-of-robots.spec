# error: 4:48: expected a node, but this is a robot
# hint: `node(r)`
spec tiny
invariant far: forall a, b in robots: distance(a, b) > 1
