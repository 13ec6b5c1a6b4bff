spec counter
const most = 3
invariant behind: forall r in robots: r.y <= r.x
invariant low: forall r in robots: r.x <= most
