# error: 4:17: every robot has its own `state`
# hint: r.state
spec tiny
invariant safe: state == explore
