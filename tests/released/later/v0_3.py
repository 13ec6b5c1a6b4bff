"""The command lines that version 0.3.0 ran, in a folder that held a copy of files/0.3.0/."""

VERSION = "0.3.0"
COMMANDS = "", "replay", "hunt", "simulate", "suite", "list", "lsp", "completion", "prove", "export"
# Sentences, the texts of shipped files and what the solver chose may change, but not their types.
FREE = {
    *("assumes", "warnings", "bits_leave_out", "sha256", "covers", "axioms", "queries"),
    *("inferred", "problem", "real_states", "example", "real_example"),
}

_PLAIN = "--engine reference"
_TOUR = "--model own/tour.model"
_COINS = "--model shipped/coin-walk.model"
_LIARS = "--model shipped/wary-walk.model"
_SLIDE = "--model shipped/slide.model"
_ROTOR = "--model shipped/rotor-walk.model"
_COST = "--spec own/cost.spec"

# Each is run with --json, and its exit status and its document are kept in reports/.
CHECKS = {
    "procedures": f"--graph ring:3 --k n {_TOUR}",
    "const": f"--graph ring:3 --k 3 {_TOUR} --const turn=2 --spec dispersion {_PLAIN}",
    "growth": f"--graph ring:k+1 --k 2..6 {_TOUR} {_COST} --placement 0 {_PLAIN}",
    "cases": f"--graph path:2 --k 2 {_ROTOR} {_COST} --starts 1..2 --crashes 0..1 {_PLAIN}",
    "limits": f"--graph path:3 --k 3 {_ROTOR} --spec own/short.spec --starts 1 {_PLAIN}",
    "timing": f"--graph path:2 --k 2 {_ROTOR} --timing ssync {_PLAIN}",
    "board": f"--graph path:3 --k 3 {_ROTOR} --spec own/board.spec --placement 1 {_PLAIN}",
    "oriented": "--graph ring:3 --k 3 --model own/compass.model",
    "global": f"--graph complete:3 --k 3 {_SLIDE} --ports relabelled {_PLAIN}",
    "byzantine": f"--graph ring:3 --k 2 {_LIARS} --spec apart --spec own/quiet.spec {_PLAIN}",
    "probability": f"--graph ring:3 --k 2 {_COINS} --spec dispersion --spec own/mean.spec",
    "trap": f"--graph path:2 --k 2 --model own/dither.model {_PLAIN}",
} | {
    name: f"--graph path:3 --k 2 --placement 0,0 --model shipped/{name}.model {_PLAIN}"
    for name in ("coin-dfs", "rooted-async", "rooted-probing-procedures")
}

_RUN = "simulate --k 3 --seed 11 --max-steps 6 --save"
SIMULATIONS = {
    "run-coins": f"{_RUN} --graph ring:4 {_COINS} --placement 0 {_COST}",
    "run-relabelled": f"{_RUN} --graph complete:4 {_SLIDE} --ports relabelled {_PLAIN}",
    "run-byzantine": f"{_RUN} --graph ring:4 {_LIARS} {_PLAIN}",
    "run-oriented": f"{_RUN} --graph torus:3x3 --model own/compass.model --missing 4 {_PLAIN}",
}

HUNTS = {
    "hunt-records": f"hunt {_TOUR} {_COST} --graph ring:k+1 --k 3 --const turn=1 --runs 200"
    " --save-worst",
}

_PROVE = "prove --model own/counter.model"
PROOFS = {
    "proved": f"{_PROVE} --spec own/full.spec",
    "unproved": f"{_PROVE} --proof own/weak.proof",
    "refuted": f"{_PROVE} --proof own/same.proof --const most=2",
    "inferred": f"prove {_ROTOR}",
}
SUITE, SUITE_ENTRIES = "suite own/checks.toml", 5
SPREADSHEET = f"--graph path:2 --k 2 {_ROTOR} {_COST} --starts 1 {_PLAIN} --csv results.csv"

# Between them, every part of a record's key that is new.
SWEEPS = [
    CHECKS[name]
    for name in ("const", "limits", "timing", "oriented", "global", "byzantine", "probability")
]
