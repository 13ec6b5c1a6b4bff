"""What runs on a worker of a Dask cluster."""

import hashlib
import pickle
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import verifier
from verifier.checking.pool import Answer, Order
from verifier.checking.task import NO_COMPILER, EngineName, available
from verifier.engines.explicit.batches import Batch, BatchResult, run_batch
from verifier.environment.budget import Budget, LimitReached, memory_ceiling
from verifier.environment.errors import InputError

try:
    import distributed
except ImportError:
    raise InputError(
        'a cluster needs Dask: install the `cluster` extra, or `pip install "dask[distributed]"`'
    ) from None

dask: Any = distributed  # much of it has no types

POLL_SECONDS = 0.2
_SECONDS_TO_NOTE_A_START = 5
_SHARE_OF_WORKER_MEMORY = 0.75  # Dask pauses a worker at 0.8 of its limit, and kills it at 0.95


# By a sweep's name. An order waits in queues for a time that only the worker's clock can tell.
_deadlines: dict[str, float] = {}
_interrupted: set[str] = set()


@cache
def product_identity() -> str:
    """The version, and a digest of the source, which in a checkout changes without it."""
    root = Path(verifier.__file__).parent
    digest = hashlib.sha256()
    for path in sorted(root.rglob("*")):
        if (
            path.suffix in (".py", ".c", ".h", ".lark")
            and "shipped" not in path.relative_to(root).parts
        ):
            digest.update(path.read_bytes())
    return f"{verifier.__version__}+{digest.hexdigest()[:12]}"


def greet(sweep: str, seconds: float | None) -> tuple[str, bool]:
    """This worker's version of verify, and whether it has a C compiler."""
    if seconds is not None:
        _deadlines.setdefault(sweep, time.monotonic() + seconds)
    has_compiler = False
    with suppress(InputError):
        has_compiler = available(EngineName.EXPLICIT) is EngineName.EXPLICIT
    return product_identity(), has_compiler


def interrupt(sweep: str) -> None:
    """Each of its instances then answers at once, with what it has found."""
    _interrupted.add(sweep)


@dataclass(frozen=True)
class WorkItem:
    """Unpickling it does the work, so the task that Dask sees is just `pickle.loads`.

    A task that named this package would kill a worker that lacks it, and the scheduler would
    need the package too.
    """

    work: Callable[[], object]

    def __reduce__(self) -> tuple[Any, ...]:
        return _run, (pickle.dumps(self.work), product_identity())


def _run(pickled: bytes, identity: str) -> object:
    """Unpickles the work only now, since another version may read it wrongly."""
    try:
        require_same_version(dask.get_worker().address, product_identity(), identity)
        return pickle.loads(pickled)()
    except (InputError, LimitReached) as error:
        return error  # raised, it would be logged as a crash


def require_same_version(worker: str, theirs: str, ours: str) -> None:
    if theirs != ours:
        raise InputError(f"the worker {worker} has verify {theirs}, and this is {ours}")


def check_instance(sweep: str, order: Order) -> Answer:
    worker, task = dask.get_worker(), order.task
    if task.graph.n is None and available(task.engine) is not task.engine:
        raise needs_compiler(task.graph.name, worker.address)
    if sweep in _deadlines:
        order = replace(order, seconds=_deadlines[sweep] - time.monotonic())
    key = worker.get_current_task()
    with suppress(OSError):  # the scheduler forgets this with the task
        note = {"keys": [key], "value": True, "callback_timeout": _SECONDS_TO_NOTE_A_START}
        dask.utils.sync(worker.loop, worker.scheduler.set_metadata, **note)
    interrupted, finished = threading.Event(), threading.Event()

    def look() -> None:
        # Dask cannot stop a running task; it only marks it, when its client cancels or leaves.
        cancelled = getattr(worker.state.tasks.get(key), "state", None) == "cancelled"
        if cancelled or sweep in _interrupted:
            interrupted.set()

    def watch() -> None:
        while not finished.wait(POLL_SECONDS):
            look()

    look()
    threading.Thread(target=watch, daemon=True).start()
    try:
        return replace(order, max_memory=_memory_limit(order.max_memory)).fulfil(interrupted)
    finally:
        finished.set()


def hunt_batch(batch: Batch, max_memory: int) -> BatchResult:
    budget = Budget(threads=1, max_memory=_memory_limit(max_memory))
    budget.release_freed_memory()
    budget.check()
    return run_batch(batch, budget)


def _memory_limit(asked: int) -> int:
    """No more than this worker's machine has, and than Dask lets it use."""
    limit = dask.get_worker().memory_manager.memory_limit
    return min(asked, memory_ceiling(), int(limit * _SHARE_OF_WORKER_MEMORY) if limit else asked)


def needs_compiler(what: str, worker: str) -> InputError:
    return InputError(f"{what} needs the explicit engine, and the worker {worker} {NO_COMPILER}")
