spec mean
measure mean: expected rounds
bound soon: expected rounds <= 1
measure far: moves(r)
