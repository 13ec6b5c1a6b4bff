spec quiet
invariant quiet: forall r in robots: honest(r) implies moves(r) == 0
