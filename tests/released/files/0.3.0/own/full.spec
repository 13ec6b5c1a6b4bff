spec full
eventually full: forall r in robots: r.x == 3
