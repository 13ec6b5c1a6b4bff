"""Sweeps on a real Dask cluster, which the tests start on the loopback interface."""

import json
import os
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psutil
import pytest

from tests.command.running import finish, recorded, started, verify, wait_until
from verifier.sweeps import cluster

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
SWEEP = "--graph connected:4 --k all --model am-rooted --model independent-async --json"
TINY = "--graph path:2 --k 2 --model am-walk --engine reference"


@contextmanager
def dask(folder, *words):
    """With a folder and a compile cache of its own, as if on another machine."""
    folder.mkdir()
    environment = os.environ | {"VERIFY_CACHE": str(folder / "cache"), "TMPDIR": str(folder)}
    command = [sys.executable, "-m", "dask", *words, *LOOPBACK]
    with (
        open(folder / "log", "w") as log,
        subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log) as process,
    ):
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def scheduler(folder):
    def announced():
        try:
            return json.loads((folder / "address.json").read_text())["address"]
        except (OSError, ValueError):
            return None

    with dask(folder, "scheduler", "--port", "0", "--scheduler-file", "address.json") as process:
        yield process, wait_until(announced)


@contextmanager
def worker(folder, address):
    with dask(folder, "worker", address, "--nthreads", "1", "--no-nanny") as process:
        wait_until(lambda: "Registered to" in (folder / "log").read_text())
        yield process


def test_the_results_are_the_local_ones_though_a_worker_is_killed(tmp_path, monkeypatch):
    with ExitStack() as stack:
        _, address = stack.enter_context(scheduler(tmp_path / "scheduler"))
        doomed, _ = (stack.enter_context(worker(tmp_path / it, address)) for it in ("one", "two"))
        command = stack.enter_context(started(f"{SWEEP} --cluster {address}"))
        wait_until((tmp_path / "one" / "cache").exists)  # it is compiling, so it has an instance
        assert command.poll() is None, finish(command).err
        doomed.kill()
        remote = finish(command)

        monkeypatch.setattr(cluster, "product_identity", lambda: "0.0.0")
        mismatched = verify(f"{TINY} --cluster {address}")

    assert (remote.status, remote.err) == (1, "")
    assert any((tmp_path / "two" / "cache").iterdir())
    traces = [each["trace"] for it in remote.results for each in it["properties"] if each["trace"]]
    assert traces and all(verify("replay", trace).status == 1 for trace in traces)
    assert remote.results == verify(f"{SWEEP} --threads 1").results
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
