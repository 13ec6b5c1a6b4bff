spec tour
bound laps: r.laps <= k - 1
bound longest: longest <= k
bound memory: bits(r) <= 30
reachable lands: exists r in robots: at(r, landed)
