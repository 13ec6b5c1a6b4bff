"""The command lines that version 0.1.0 ran, in a folder that held a copy of files/."""

from pathlib import Path

FILES = Path(__file__).parent / "files"
_PLAIN = "--engine reference"

# Each is run with --json, and its exit status and its document are kept in files/reports/.
REPORTS = {
    "holds": "--graph paw --k 3..4 --model independent-async --save-worst --threads 1",
    "cycle": "--graph paw --k 4 --model am-walk --mutex lowest-port --placement rooted",
    "own": f"--graph path:3 --k 3 --model own/spread.model --save-worst --reduce none {_PLAIN}",
    "stuck": f"--graph path:2 --k 2 --model own/stuck.model {_PLAIN}",
    "file": "--graph own/paw.txt --graph-format edgelist --k 3 --placement a,a,d --ports all"
    " --model independent-async --spec steps --reduce symmetry --max-memory 1G --max-seconds 600",
    "any": "--graph any:2 --k 3 --model independent-async --spec degree-steps --spec dispersion",
    "first": "--graph connected:4 --k all --model am-walk --first --out elsewhere",
    "z3": "--graph path:2 --k 2 --model am-walk --engine z3",
    "shallow": "--graph path:3 --k 3 --model independent-async --engine z3 --depth 1",
    "cross-check": "--graph path:2 --k 2 --model independent-async --cross-check",
    "rounds": f"--graph path:2 --k 2 --model helping-sync --save-worst {_PLAIN}",
    "broken-bound": "--graph complete:4 --k 4 --placement 0,0,0,0 --model independent-async"
    " --spec two-m-steps --spec lower-bound --ports all",
    "simulation": "simulate --graph ring:5 --k 4 --model independent-async --model am-walk"
    " --schedule round-robin --seed 7 --placement 0 --save",
    "cut-short": "simulate --graph ring:5 --k 4 --model own/stuck.model --seed 3 --max-steps 3"
    f" --save {_PLAIN}",
    "suite": "suite own/checks.toml",
} | {
    path.stem: f"--graph path:3 --k 2 --placement 0,0 --model shipped/{path.name} {_PLAIN}"
    for path in sorted(FILES.glob("shipped/*.model"))
}

SWEEP = "--graph connected:4 --k 3..4 --model am-walk --model independent-async --save-worst"
SPREADSHEET = "--graph paw --k 4 --model am-walk --model independent-async --csv results.csv"
# Between them, every part of a record's key. They share one file.
VARIED_SWEEPS = [REPORTS[name] for name in ("cycle", "own", "file", "any", "z3", "cross-check")] + [
    "--graph path:2 --k 2 --model am-walk --engine z3 --depth 12"
]
