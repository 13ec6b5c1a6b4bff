# The walks up to length d have at most Δ^d edges between them, each crossed twice, and some node
# within k - 1 edges is free. Summed over d, that is at most 4Δ^(k - 1) moves.
spec depth-bounded-steps

const FITS = 27 / max(log2(Δ), 1)  # a higher power would pass what a counter can be compared with

bound step_bound: moves(r) <= 4 * Δ ^ min(k - 1, FITS)
