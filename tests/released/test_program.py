"""A program that was written against the release's Python API still runs."""

import runpy
from pathlib import Path


def test_the_program_runs(capsys):
    runpy.run_path(str(Path(__file__).with_name("program.py")), run_name="__main__")
    assert capsys.readouterr().out.endswith("keeps its promises\n")
