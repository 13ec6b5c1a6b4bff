"""Has the version that is about to be released write the files that these tests keep.

Give it a module beside v0_3.py, a place in releases.py, and own/ and shipped/ in its folder. Then:

python -m tests.released.later.record
"""

import json
import re
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

import verifier
from tests.cli import running
from tests.released.later.releases import RELEASES, files_of
from tests.released.later.surface import public_names

(RELEASE,) = (each for each in RELEASES if verifier.__version__ == each.VERSION)
FILES = files_of(RELEASE)


def verify(line):
    done = running.verify(line)
    assert done.status in (0, 1, 3), done.err
    return done


def keep(name, value):
    text = value if isinstance(value, str) else json.dumps(value) + "\n"
    for folder in Path.cwd(), Path(verifier.__file__).parents[1]:
        assert str(folder) not in text, f"{name} has a path of this machine"
    (FILES / name).parent.mkdir(exist_ok=True)
    (FILES / name).write_text(text, encoding="utf-8", newline="")


def keep_file(name, path):
    keep(name, Path(path).read_bytes().decode())


def record_reports():
    """Each trace is named after its command and its place in that command's report."""
    replays, seen = {}, set()
    lines = RELEASE.CHECKS | RELEASE.SIMULATIONS | RELEASE.HUNTS | RELEASE.PROOFS
    for name, line in (lines | {"suite": RELEASE.SUITE}).items():
        done = verify(f"{line} --threads 1 --json")
        keep(f"reports/{name}.json", {"status": done.status, "report": done.json})
        paths = dict.fromkeys(re.findall(r'"(counterexamples/.*?)"', done.out))
        for number, path in enumerate(each for each in paths if each not in seen):
            seen.add(path)
            copy = shutil.copy(path, f"{name}-{number}.json")
            keep_file(f"traces/{copy}", copy)
            told = verify(f"replay {copy}")
            replays[copy] = [told.status, told.out]
    keep("replays.json", replays)
    verify(RELEASE.SPREADSHEET)
    keep_file("results.csv", "results.csv")


def record_sweeps():
    resume = "--threads 1 --json --resume sweeps/sweep.jsonl"
    keep("sweeps/reports.json", {it: verify(f"{it} {resume}").json for it in RELEASE.SWEEPS})
    keep_file("sweeps/sweep.jsonl", "sweeps/sweep.jsonl")


def record_names():
    usages = {each: verify(f"{each} --help").out.split("\n\n")[0] for each in RELEASE.COMMANDS}
    keep("flags.json", {each: re.findall(r"--[a-z0-9-]+", it) for each, it in usages.items()})
    keep("api.json", sorted(public_names()))


if __name__ == "__main__":
    assert not (FILES / "api.json").exists(), "a release's files are never written again"
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        shutil.copytree(FILES, scratch, dirs_exist_ok=True)
        record_reports()
        record_sweeps()
        record_names()
