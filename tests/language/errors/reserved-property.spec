# error: 3:11: `no_faults` is built in
spec tiny
faultless no_faults
