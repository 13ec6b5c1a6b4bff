# error: 4:45: `=` does not compare
# hint: write `==`
spec tiny
invariant safe: forall r in robots: r.state = explore
