"""The command lines that version 0.2.0 ran, in a folder that held a copy of files/0.2.0/."""

from pathlib import Path

VERSION = "0.2.0"
COMMANDS = "", "replay", "hunt", "simulate", "suite", "list", "lsp", "completion"
FREE = set()
FILES = Path(__file__).parents[1] / "files" / VERSION
_PLAIN = "--engine reference"
_RESTLESS = "--model own/restless.model --spec own/rest.spec"
_ASYNC = "--model independent-async"
_ONE_CRASH = f"--graph path:3 --k 3 --crashes 1 --spec own/everyone.spec {_PLAIN}"
_PULSE = f"--graph path:2 --k 2 --spec own/pulse.spec {_PLAIN}"

# Each is run with --json, and its exit status and its document are kept in reports/.
CHECKS = {
    "crashes": f"--graph path:3 --k 3 {_ASYNC} --crashes 1 --save-worst",
    "crash-in-a-round": f"{_ONE_CRASH} --model group-dfs",
    "crash-as-a-step": f"{_ONE_CRASH} {_ASYNC}",
    "undocking": f"--graph path:2 --k 2..3 {_RESTLESS} --reachable some --save-worst {_PLAIN}",
    "probing": f"--graph path:3 --k 3 --model rooted-probing --save-worst {_PLAIN}",
    "time-with-here": f"{_PULSE} --model own/pulse-here.model",
    "decoupled": "--graph paw --k 3 --model tree-switching --ports all",
    "any": f"--graph any:2 --k 3 {_ASYNC} --spec degree-steps --spec dispersion",
} | {
    path.stem: f"--graph path:3 --k 2 --placement 0,0 --model shipped/{path.name} {_PLAIN}"
    for path in sorted(FILES.glob("shipped/*.model"))
}

# The release took each move of these as one step, which `time` can tell from two. Their traces
# are runs all the same, but their verdicts and worst cases do not count.
ONE_STEP_MOVES = {
    "time-violated": f"--graph path:3 --k 3 {_ASYNC} --spec own/late.spec {_PLAIN}",
    "time-worst-case": f"--graph path:3 --k 3 {_ASYNC} --spec epochs --save-worst {_PLAIN}",
    "time-wrong-holds": f"{_PULSE} --model own/pulse.model --save-worst",
}

_RUN = "simulate --graph grid:2x3 --k 5 --seed 11 --save"
SIMULATIONS = {
    "run-sync": f"{_RUN} --model independent-sync",
    "run-async": f"{_RUN} {_ASYNC} --placement rooted",
    "run-round-robin": f"{_RUN} {_ASYNC} --placement 0 --schedule round-robin",
    "run-with-here": f"{_RUN} --model leader-async",
    "run-undocking": f"{_RUN} --model rooted-probing",
    "run-sync-crashes": f"{_RUN} --model independent-sync --placement 0 --crashes 2",
    "run-async-crashes": f"{_RUN} {_ASYNC} --placement 0 --crashes 2",
    "run-reference": f"{_RUN} {_ASYNC} --placement 0 --crashes 2 {_PLAIN}",
}

HUNTS = {
    "hunt-violated": "hunt --model am-walk --k 4..6 --runs 5000 --seed 1",
    "hunt-bounds": f"hunt {_ASYNC} --k 3 --graph ring:5 --crashes 1 --runs 200",
}
PROOFS = {}
SUITE, SUITE_ENTRIES = "suite own/checks.toml", 4
SPREADSHEET = f"--graph path:3 --k 2..3 {_ASYNC} --crashes 1 --csv results.csv"

# Between them, every part of a record's key. They share one file with ONE_STEP_MOVES.
SWEEPS = [
    *(CHECKS[name] for name in ("crashes", "undocking", "probing", "time-with-here", "any")),
    "--graph connected:3 --k all --model am-walk --mutex lowest-port --ports all --reduce none",
    "--graph path:2 --k 2 --placement 0,0 --model am-walk --engine z3 --depth 12",
    "--graph path:2 --k 2 --model am-walk --reduce symmetry --cross-check",
]
