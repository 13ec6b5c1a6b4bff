spec apart

bound few_moves: moves(r) <= 2 * k - 3
reachable someone_moves: exists r in robots: moves(r) > 0
invariant nobody_moves: forall r in robots: moves(r) == 0
reachable someone_halts: exists r in robots: halted(r)
eventually always: exists r in robots: moves(r) > 0 or docked(r)
