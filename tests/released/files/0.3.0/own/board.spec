spec board
bound board: board_bits <= log2(Δ + 1)
invariant unturned: forall v in nodes: v.next == 0
