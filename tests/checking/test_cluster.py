"""Sweeps on a real Dask cluster, which the tests start on the loopback interface."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psutil
import pytest

from tests.cli.running import finish, recorded, started, verify, wait_until
from verifier.checking import cluster

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
SWEEP = "--graph connected:4 --k all --model am-rooted --model independent-async --json"
TINY = "--graph path:2 --k 2 --model am-walk --engine reference"


# The start breaks the invariant, and the search for the other properties goes on and on.
EARLY = "spec early\ninvariant early: forall r in robots: docked(r)\n"
LONG = "--graph heawood --k 4 --model am-walk --ports all --engine reference --json"
WITHOUT_VERIFY = "sys.modules['verifier'] = None"
WITHOUT_A_COMPILER = "os.environ.update(PATH='', CC=''); sys.modules['ziglang'] = None"
# As Dask 2024.8 does, whose `identity` takes no argument.
ANOTHER_DASK = """
from distributed import Scheduler, versions
identity, packages = Scheduler.identity, versions.get_package_info
Scheduler.identity = lambda self: identity(self)
versions.get_package_info = lambda names: packages(names) | {"distributed": "2024.8.2"}
"""


# The answer is ready, and the worker dies when it is asked to hand it over.
DIES_HANDING_OVER = """
from distributed import Worker
async def get_data(self, *_, **__): os._exit(1)
Worker.get_data = get_data
"""
DIES_ON_PATH_3 = """
from verifier.checking.task import Task
run = Task.run
Task.run = lambda task, budget: os._exit(1) if task.graph.n == 3 else run(task, budget)
"""
# Every task goes to a worker's own queue at once, and one death is enough to blame it.
IMPATIENT = f"""
{WITHOUT_VERIFY}
import dask
settings = {{"allowed-failures": 0, "worker-saturation": float("inf")}}
dask.config.set({{f"distributed.scheduler.{{name}}": it for name, it in settings.items()}})
"""


@contextmanager
def dask(folder, *words, setup=""):
    """With a folder and a compile cache of its own, as if on another machine."""
    folder.mkdir()
    environment = os.environ | {"VERIFY_CACHE": str(folder / "cache"), "TMPDIR": str(folder)}
    program = f"import os, sys\n{setup}\nfrom dask.__main__ import main; main()"
    command = [sys.executable, "-c", program, *words, *LOOPBACK]
    with (
        open(folder / "log", "w") as log,
        subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log) as process,
    ):
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def scheduler(folder, setup=WITHOUT_VERIFY):
    def announced():
        try:
            return json.loads((folder / "address.json").read_text())["address"]
        except (OSError, ValueError):
            return None

    words = "scheduler", "--port", "0", "--scheduler-file", "address.json"
    with dask(folder, *words, setup=setup) as process:
        yield process, wait_until(announced)


@contextmanager
def worker(folder, address, setup=""):
    with dask(folder, "worker", address, "--nthreads", "1", "--no-nanny", setup=setup) as process:
        wait_until(lambda: "Registered to" in (folder / "log").read_text())
        yield process


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    with scheduler(tmp_path_factory.mktemp("cluster") / "scheduler") as (_, listening):
        yield listening


def address_of(folder):
    return re.search(r"Start worker at: +(\S+)", (folder / "log").read_text())[1]


def busy_for(process, seconds):
    before = psutil.Process(process.pid).cpu_times().user
    wait_until(lambda: psutil.Process(process.pid).cpu_times().user > before + seconds)


@pytest.mark.parametrize("stop", ["Ctrl-C", pytest.param("--max-seconds", marks=pytest.mark.slow)])
def test_a_violation_outlives_a_stop(stop, address, tmp_path):
    Path("early.spec").write_text(EARLY)
    line = f"{LONG} --k 4..5 --spec early.spec --spec dispersion --cluster {address}"
    limit = "" if stop == "Ctrl-C" else "--max-seconds 10"
    warm = "import verifier.checking.cluster"
    with worker(tmp_path / "one", address, warm) as one, started(f"{line} {limit}") as command:
        if not limit:
            busy_for(one, 1)
            command.send_signal(signal.SIGINT)
        done = finish(command)
    assert (done.status, done.err) == (1, "")
    searched, queued = done.results
    assert verify("replay", searched["properties"][0]["trace"]).status == 1
    reason = "the time limit was reached" if limit else "interrupted"
    assert searched["properties"][-1]["reason"] == queued["reason"] == reason


@pytest.mark.slow
def test_workers_get_the_system_model_the_cases_and_the_measures(address, tmp_path):
    spec = "spec cost\nmeasure cost: time\nbound near: total moves <= 9 * D\n"
    Path("cost.spec").write_text(spec)
    line = "--graph ring:k+1 --k 2..3 --model am-walk --spec cost.spec --missing 0..1 --starts 1"
    line += " --engine reference --threads 1 --json"
    with worker(tmp_path / "one", address):
        shared = verify(f"{line} --cluster {address}")
    assert shared.results == verify(line).results
    assert [(it["case"], it["properties"][0]["verdict"]) for it in shared.results] == [
        ([f"missing={missing}"], "unbounded" if missing else "measured") for missing in (0, 0, 1, 1)
    ]


def test_a_worker_without_verify_is_named_and_lives_on(address, tmp_path):
    with worker(tmp_path / "one", address, WITHOUT_VERIFY) as one:
        done = verify(f"{TINY} --cluster {address}")
        mistaken = verify(f"{TINY} --cluster {address_of(tmp_path / 'one')}")
        assert one.poll() is None
    assert (done.status, done.out) == (2, "")
    assert f"the worker {address_of(tmp_path / 'one')} cannot run verify" in done.err
    assert mistaken.status == 2 and "is a Dask worker, and no scheduler" in mistaken.err


def test_a_worker_without_a_compiler_is_named_and_the_last_one_is_missed(address, tmp_path):
    endless = LONG.replace("reference", "explicit")
    with (
        worker(tmp_path / "one", address, WITHOUT_A_COMPILER) as one,
        started(f"{endless} --cluster {address}") as command,
    ):
        named = f"the worker {address_of(tmp_path / 'one')} found no C compiler"
        assert named in command.stderr.readline()
        one.kill()
        assert "waiting for workers" in command.stderr.readline()
        command.terminate()
        done = finish(command)
    assert (done.status, done.json["reason"]) == (3, "interrupted")


@pytest.mark.slow
@pytest.mark.parametrize("line", [TINY, "hunt --model am-walk --k 2"], ids=["sweep", "hunt"])
def test_an_answer_that_is_lost_with_the_last_worker_does_not_block_a_stop(line, address, tmp_path):
    with (
        worker(tmp_path / "one", address, DIES_HANDING_OVER) as one,
        started(f"{line} --json --cluster {address}") as command,
    ):
        wait_until(lambda: one.poll() is not None)
        command.terminate()
        done = finish(command)
    assert done.status == 3 and "interrupted" in done.out
    assert all(each.startswith("note: ") for each in done.err.splitlines()), done.err


@pytest.mark.slow
def test_only_the_instance_that_ran_is_blamed_for_a_dead_worker(tmp_path):
    slow_to_die = f"{DIES_ON_PATH_3}\nimport time; end = os._exit\n" + (
        "os._exit = lambda status: (time.sleep(1), end(status))"  # so that the other is queued
    )
    with (
        scheduler(tmp_path / "scheduler", IMPATIENT) as (_, address),
        worker(tmp_path / "one", address, slow_to_die) as one,
        started(f"--graph path:3 {TINY} --json --cluster {address}") as command,
    ):
        wait_until(lambda: one.poll() is not None)
        with worker(tmp_path / "two", address):
            done = finish(command)
    found = {each["graph"]["name"]: (each["verdict"], each["reason"]) for each in done.results}
    assert found == {
        "path:3": ("inconclusive", "every worker that tried it died"),
        "path:2": ("holds", None),
    }


@pytest.mark.slow
def test_an_unfit_worker_that_joins_late_costs_no_verdict(address, tmp_path):
    journal = Path("sweep.jsonl")
    line = f"--graph paw {LONG} --cluster {address} --resume {journal}"
    with worker(tmp_path / "one", address), started(line) as command:
        wait_until(lambda: recorded(journal) or command.poll() is not None)
        with worker(tmp_path / "two", address, WITHOUT_VERIFY):
            done = finish(command)
    assert (done.status, done.results[0]["verdict"]) == (1, "violated")
    assert address_of(tmp_path / "two") in done.err


def test_another_dask_on_the_scheduler_is_named_as_the_cause(tmp_path):
    with (
        scheduler(tmp_path / "scheduler", ANOTHER_DASK) as (_, address),
        started(f"{TINY} --cluster {address}") as command,
    ):
        done = finish(command)
    assert done.status == 2 and done.err.count("\n") == 1, done.err
    assert "the scheduler has Dask 2024.8.2, and this machine has" in done.err


@pytest.mark.slow
def test_the_results_are_the_local_ones_though_a_worker_is_killed(address, tmp_path, monkeypatch):
    with ExitStack() as stack:
        doomed, _ = (stack.enter_context(worker(tmp_path / it, address)) for it in ("one", "two"))
        command = stack.enter_context(started(f"{SWEEP} --cluster {address}"))
        wait_until((tmp_path / "one" / "cache").exists)  # it is compiling, so it has an instance
        assert command.poll() is None, finish(command).err
        doomed.kill()
        remote = finish(command)
        crashing = verify(f"{TINY} --crashes 1 --json --cluster {address}")

        monkeypatch.setattr(cluster, "product_identity", lambda: "0.0.0")
        mismatched = verify(f"{TINY} --cluster {address}")

    assert (remote.status, remote.err) == (1, "")
    assert any((tmp_path / "two" / "cache").iterdir())
    traces = [each["trace"] for it in remote.results for each in it["properties"] if each["trace"]]
    assert traces and all(verify("replay", trace).status == 1 for trace in traces)
    assert remote.results == verify(f"{SWEEP} --threads 1").results
    assert crashing.results == verify(f"{TINY} --crashes 1 --json").results
    assert (crashing.results[0]["crashes"], crashing.results[0]["verdict"]) == (1, "holds")
    assert mismatched.status == 2 and "and this is 0.0.0" in mismatched.err


@pytest.mark.slow
def test_a_lost_scheduler_leaves_the_rest_inconclusive(tmp_path):
    journal = Path("sweep.jsonl")
    endless = "--graph path:4 --graph heawood --k 4 --model am-walk --ports all --engine reference"
    with (
        scheduler(tmp_path / "scheduler") as (process, address),
        started(f"{endless} --cluster {address} --resume {journal} --json") as command,
    ):
        assert "waiting for workers" in command.stderr.readline()
        with worker(tmp_path / "one", address):
            wait_until(lambda: recorded(journal) or command.poll() is not None)
            process.kill()
            done = finish(command)
    assert (done.status, done.err) == (3, ""), done.err
    assert "lost the connection" in done.json["reason"]
    assert [each["verdict"] for each in done.results] == ["holds", "inconclusive"]


@pytest.mark.slow
def test_a_command_that_stops_sets_its_workers_free(tmp_path):
    endless = "--graph heawood --k 4 --model am-walk --ports all --engine reference"
    with (
        scheduler(tmp_path / "scheduler") as (_, address),
        worker(tmp_path / "one", address) as one,
    ):
        idle = psutil.Process(one.pid).cpu_times().user
        with started(f"{endless} --cluster {address}") as command:
            wait_until(lambda: psutil.Process(one.pid).cpu_times().user > idle + 1.5)
            command.send_signal(signal.SIGINT)
            stopped = finish(command)
        with started(f"{TINY} --cluster {address}") as command:
            assert finish(command).status == 0
    assert (stopped.status, stopped.err) == (3, "") and "interrupted" in stopped.out


@pytest.mark.parametrize("listens", [False, True], ids=["refused", "silent"])
def test_an_unreachable_cluster_is_a_clear_error(listens, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        if listens:
            ours.listen()
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        done = verify(f"{TINY} --cluster {address}")
    assert (done.status, done.out) == (2, "")
    assert f"cannot reach a Dask scheduler at {address}" in done.err


@pytest.mark.slow
@pytest.mark.parametrize(
    "command", ["--graph any:2 --k 2 --model independent-async", "suite s.toml"]
)
def test_only_the_workers_need_a_compiler(command, address, tmp_path):
    check = 'graph = "any:2"\nk = 2\nmodel = "independent-async"\nexpect = "holds"'
    Path("s.toml").write_text(f"[[check]]\n{check}")
    program = f"import os, sys; {WITHOUT_A_COMPILER}; import verifier.cli as c; sys.exit(c.main())"
    with (
        worker(tmp_path / "one", address),
        started(
            f"{command} --cluster {address}", program=(sys.executable, "-c", program)
        ) as client,
    ):
        done = finish(client)
    assert (done.status, done.err) == (0, "")
