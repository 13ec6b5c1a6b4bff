# error: 4:1: cannot start with `rule`
# hint: belongs in a model
spec tiny
rule go { halt }
