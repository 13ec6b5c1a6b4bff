"""Installs the product as users do, and runs it far from the checkout."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.system import require_program
from verifier.engines.explicit.compiler import KERNEL

pytestmark = pytest.mark.packaging

ROOT = Path(__file__).parents[1]
# With no host, the pip of Python 3.11 refuses it after `name[extra] @`.
GIT_URL = ROOT.as_uri().replace("file://", "git+file://localhost", 1)
MAIN_JOB = "--graph petersen --k 5 --json"


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """The sdist, and a wheel that is built from it."""
    folder = tmp_path_factory.mktemp("dist")
    command = [sys.executable, "-m", "build", "--outdir", folder, ROOT]
    subprocess.run(command, env=os.environ | {"CC": ""}, check=True)
    return {path.suffix: path for path in folder.iterdir()}


class Installation:
    def __init__(self, folder, requirement):
        self.programs = folder / "venv" / "bin"
        self.empty = folder / "empty"
        self.empty.mkdir()
        kept = {name: it for name, it in os.environ.items() if name not in ("PYTHONPATH", "CC")}
        self.environment = kept | {"VERIFY_CACHE": str(folder / "cache")}
        subprocess.run([sys.executable, "-m", "venv", self.programs.parent], check=True)
        self.install(requirement)

    def install(self, *requirements):
        command = [self.programs / "pip", "install", "--quiet", *requirements]
        subprocess.run(command, env=self.environment, check=True)

    def verify(self, line, **environment):
        return subprocess.run(
            [self.programs / "verify", *line.split()],
            cwd=self.empty,
            env=self.environment | environment,
            capture_output=True,
            text=True,
        )

    def assert_works(self, job=MAIN_JOB, engine="explicit", **environment):
        done = self.verify(job, **environment)
        assert done.returncode == 0, done.stderr
        assert [each["engine"] for each in json.loads(done.stdout)["results"]] == [engine] * 4
        cached = Path(self.environment["VERIFY_CACHE"]).glob("parser-*")
        assert not list(cached), "the parser's tables should have been installed"
        replayed = self.verify("replay cycle --html page.html", **environment)
        assert replayed.returncode == 1 and "for ever" in replayed.stdout
        assert (self.empty / "page.html").stat().st_size > 0
        return done

    def assert_hunts_and_passes_the_gate(self):
        done = self.verify("hunt --model am-rooted --runs 10000 --out found")
        assert done.returncode == 1, done.stderr
        (trace,) = (self.empty / "found").iterdir()
        assert "never docks" in self.verify(f"replay found/{trace.name}").stdout
        done = self.verify("suite gate")
        assert done.returncode == 0, done.stdout


def test_it_runs_from_the_wheel(built, tmp_path):
    installed = Installation(tmp_path, built[".whl"])
    installed.assert_works()
    compiled = {each.read_text() for each in tmp_path.glob("cache/*/source.c")}
    assert compiled and KERNEL not in compiled, "the kernel should have been installed"
    assert list(tmp_path.glob("venv/lib/*/site-packages/verifier/py.typed"))
    proofs = tmp_path.glob("venv/lib/*/site-packages/verifier/shipped/models/*.proof")
    assert {each.name for each in proofs} == {each.name for each in ROOT.glob("models/*.proof")}
    installed.assert_hunts_and_passes_the_gate()
    for option, extra in ("--plot x.png", "`plot`"), ("--cluster=", "`cluster`"):
        done = installed.verify(f"--graph paw --k 1 {option}")
        assert done.returncode == 2 and f"{extra} extra" in done.stderr

    done = installed.verify("lsp")
    assert done.returncode == 2 and "`editor` extra" in done.stderr
    coloured = [
        installed.programs / "pygmentize",
        "-f",
        "latex",
        ROOT / "models/helping-sync.model",
    ]
    assert r"\PY{k}{rule}" in subprocess.check_output(
        coloured, env=installed.environment, text=True
    )

    bare = {"PATH": str(installed.programs)}
    done = installed.assert_works("--graph path:2 --k 2 --json", "reference", **bare)
    assert "found no C compiler" in done.stderr


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_server_and_the_notebook_run_when_installed(source, built, tmp_path):
    url = built[".whl"].as_uri() if source == "wheel" else GIT_URL
    installed = Installation(tmp_path, f"dispersion-verifier[editor,plot] @ {url}")
    installed.install("pandas", "nbclient", "ipykernel")
    there = {"cwd": installed.empty, "env": installed.environment, "check": True}

    opened = {"uri": "untitled:1", "languageId": "verify", "version": 1, "text": "model idle"}
    messages = [
        {"id": 1, "method": "initialize", "params": {"capabilities": {}}},
        {"method": "textDocument/didOpen", "params": {"textDocument": opened}},
    ]
    bodies = [json.dumps({"jsonrpc": "2.0"} | each) for each in messages]
    sent = "".join(f"Content-Length: {len(body)}\r\n\r\n{body}" for body in bodies).encode()
    server = [installed.programs / "verify", "lsp"]
    assert b"its timing" in subprocess.run(server, input=sent, capture_output=True, **there).stdout

    notebook = Path(shutil.copy(ROOT / "docs" / "example.ipynb", installed.empty))
    subprocess.run([installed.programs / "jupyter-execute", "--inplace", notebook], **there)
    assert "image/png" in notebook.read_text(encoding="utf-8")


def test_it_runs_from_the_sdist(built, tmp_path):
    Installation(tmp_path, built[".gz"]).assert_works()


def test_it_runs_from_git(tmp_path):
    require_program("git")
    installed = Installation(tmp_path, GIT_URL)
    installed.assert_works()
    installed.assert_hunts_and_passes_the_gate()


def test_the_compiler_extra_stands_in_for_a_c_compiler(built, tmp_path):
    installed = Installation(tmp_path, f"{built['.whl']}[compiler]")
    assert installed.assert_works(PATH=str(installed.programs)).stderr == ""
