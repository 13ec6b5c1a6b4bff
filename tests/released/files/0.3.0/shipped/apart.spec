# Dispersion without docking: from some point on, the honest robots that have not crashed are on
# distinct nodes. Nothing faults.
spec apart

eventually always apart: forall a, b in robots:
  a != b and honest(a) and honest(b) and not crashed(a) and not crashed(b)
  implies node(a) != node(b)
faultless apart
