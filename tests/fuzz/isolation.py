"""Runs work in a forked process, so that a crash or a hang in C is a finding like any other."""

import gc
import multiprocessing
import os
import pickle
import resource
import shutil
import signal
import tempfile
import traceback
from contextlib import suppress
from dataclasses import dataclass

from tests.fuzz.comparison import Disagreement, Variant
from tests.fuzz.instances import Instance

_CPU_SECONDS, _SECONDS = 60, 600
_FORKING = multiprocessing.get_context("fork")


@dataclass(frozen=True)
class Failure:
    instance: Instance | None  # None if the generator failed before it had one
    disagreement: Disagreement


class Isolated:
    """`work` is given a function, to announce each instance and variant that it is about to run.

    It compiles into a copy of the folder `cache`, which is deleted afterwards.
    """

    def __init__(self, work, cache):
        self.connection, theirs = _FORKING.Pipe(duplex=False)
        self._folder = tempfile.TemporaryDirectory(dir=cache.parent, ignore_cleanup_errors=True)
        self._progress = tempfile.TemporaryFile()  # noqa: SIM115
        self._process = _FORKING.Process(
            target=self._serve, args=(work, cache, theirs), daemon=True
        )
        self._process.start()
        theirs.close()

    def _serve(self, work, cache, connection):
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        gc.disable()  # the process is short-lived, and collecting would copy its parent's pages
        signal.alarm(_SECONDS)
        resource.setrlimit(resource.RLIMIT_CPU, (_CPU_SECONDS, _CPU_SECONDS + 1))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        os.environ["VERIFY_CACHE"] = shutil.copytree(cache, self._folder.name, dirs_exist_ok=True)
        try:
            connection.send(work(self._announce))
        except Disagreement as disagreement:
            connection.send(disagreement)
        except Exception as problem:
            connection.send((type(problem).__name__, traceback.format_exc(-2)))

    def _announce(self, attempt):
        os.pwrite(self._progress.fileno(), pickle.dumps(attempt), 0)

    def result(self):
        """Waits for what the work returns, or for its Failure."""
        sent = None
        with suppress(EOFError):
            sent = self.connection.recv()
        self._process.join()
        if status := self._process.exitcode:
            sent = "crash", signal.strsignal(-status) if status < 0 else f"exit status {status}"
        if isinstance(sent, tuple | Disagreement):
            last = self._progress.read()
            instance, variant = pickle.loads(last) if last else (None, Variant("generator"))
            sent = Failure(
                instance, Disagreement(variant, *sent) if isinstance(sent, tuple) else sent
            )
        self.close()
        return sent

    def close(self):
        self._process.kill()
        self._process.join()
        self.connection.close()
        self._progress.close()
        self._folder.cleanup()
