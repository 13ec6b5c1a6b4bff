# No two robots are ever docked on one node, and every fair run docks them all without a fault.
spec dispersion

invariant dispersion: forall a, b in robots:
  a != b and docked(a) and docked(b) implies node(a) != node(b)
eventually dispersion: forall r in robots: docked(r)
faultless dispersion
