"""Runs sweeps and hunts on the workers of a Dask scheduler, which need no shared disk."""

import asyncio
import logging
import pickle
import time
import uuid
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from importlib import metadata
from itertools import count, islice
from typing import Any

from verifier.checking.cluster_worker import (
    POLL_SECONDS,
    WorkItem,
    check_instance,
    dask,
    greet,
    hunt_batch,
    interrupt,
    needs_compiler,
    product_identity,
    require_same_version,
)
from verifier.checking.pool import Order, seconds_left
from verifier.checking.task import NO_COMPILER, EngineName
from verifier.checking.work_queue import WorkQueue, stop_reason
from verifier.engines.explicit.batches import Batch, BatchResult
from verifier.environment.budget import Budget, LimitReached
from verifier.environment.errors import InputError, InternalError

CONNECT_SECONDS = 3
_SCHEDULER_SECONDS = 30
_WORKER_SECONDS = 10  # to answer a greeting, or to hand in what it has after a stop
_SECONDS_BETWEEN_COUNTS = 1
_SECONDS_TO_FINISH_BATCHES = 1
_INSTANCES_PER_THREAD, _BATCHES_PER_THREAD = 4, 6
_MOST_SUBMISSIONS = 5  # of an instance whose workers die before they start it
_ADVICE = "start one with `dask scheduler`, and give the address that it prints"
_INSTALL = "install this version of verify on every worker"


@dataclass(frozen=True)
class Scheduler:
    client: Any
    address: str
    mismatch: str | None  # a clause on its Dask, if that is not the one here


class _Client(dask.Client):  # type: ignore[misc]
    def __del__(self) -> None:
        """Dask's own waits for a connection that was never made, and ends in a traceback."""


@contextmanager
def connect(address: str) -> Iterator[Scheduler]:
    if not address.strip():
        raise InputError("cluster must be a scheduler's address, such as tcp://HOST:8786")
    for name in "distributed", "distributed.client":
        logging.getLogger(name).setLevel(logging.CRITICAL)  # failures come back here
    try:
        kind, version = asyncio.run(asyncio.wait_for(_identify(address), CONNECT_SECONDS))
    except Exception as error:  # whatever listens there may answer anything
        cause = error if isinstance(error, ValueError | ImportError) else "none answered"
        raise InputError(
            f"cannot reach a Dask scheduler at {address} ({cause}); {_ADVICE}"
        ) from None
    if kind != "Scheduler":
        raise InputError(f"{address} is a Dask {kind.lower()}, and no scheduler; {_ADVICE}")
    mismatch = None
    if version != (ours := metadata.version("distributed")):
        mismatch = (
            f"the scheduler has Dask {version}, and this machine has {ours}: "
            "install the same version on all machines"
        )
    try:
        with warnings.catch_warnings(action="ignore"):  # a table of every package's version
            client = _Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        raise InputError(
            f"cannot use the cluster at {address}; {mismatch or repr(error)}"
        ) from None
    try:
        yield Scheduler(client, address, mismatch)
    finally:
        with suppress(OSError):
            client.close(CONNECT_SECONDS)


async def _identify(address: str) -> tuple[str, str | None]:
    """What listens there, and its Dask. A client would wait for a silent port for ever."""
    options = dask.Security().get_connection_args("client")
    async with dask.rpc(address, connection_args=options) as server:
        kind = str((await server.identity())["type"])
        versions = await server.versions() if kind == "Scheduler" else {"packages": {}}
    return kind, versions["packages"].get("distributed")


@dataclass
class _WorkersDied(Exception):
    started: bool  # Dask also blames what was only queued


class ClusterExecutor:
    """Vets the workers, and hands them work. Dask hands on the work of one that dies."""

    _work_name: str  # for messages

    def __init__(self, scheduler: Scheduler, budget: Budget, notify: Callable[[str], None]) -> None:
        self._scheduler, self._client = scheduler, scheduler.client
        self._budget, self._notify = budget, notify
        self._name = uuid.uuid4().hex  # by which the workers know this job
        self._greeted: set[str] = set()
        self._waiting = self._has_answers = False
        self._unanswered: dict[Future[Any], Any] = {}  # each with Dask's own future

    def _submit(self, work: Callable[[], object], priority: int) -> Future[Any]:
        """Dask's own future is done before its result is here, which may then never come."""
        item = pickle.dumps(WorkItem(work))
        theirs = self._client.submit(pickle.loads, item, pure=False, priority=priority)
        ours: Future[Any] = Future()
        self._unanswered[ours] = theirs

        def pass_on(arrived: Future[object]) -> None:
            answer = CancelledError() if arrived.cancelled() else arrived.result()
            if isinstance(answer, BaseException):
                ours.set_exception(self._failure(answer))
            else:
                self._has_answers = True
                ours.set_result(answer)
            self._release(ours)

        loop = self._client.loop.asyncio_loop
        asyncio.run_coroutine_threadsafe(self._fetch(theirs), loop).add_done_callback(pass_on)
        return ours

    async def _fetch(self, theirs: Any) -> object:
        """The result, or an exception in its place."""
        try:
            with suppress(dask.KilledWorker):
                return await theirs
            started = self._client.scheduler.get_metadata(keys=[theirs.key], default=False)
            return _WorkersDied(await asyncio.wait_for(started, _SCHEDULER_SECONDS))
        except Exception as error:
            return error

    def _release(self, *futures: Future[Any]) -> None:
        for ours in futures:
            if theirs := self._unanswered.pop(ours, None):
                theirs.release()

    def _failure(self, error: BaseException) -> BaseException:
        """A lost connection becomes LimitReached, and what has no known cause an InputError."""
        address, mismatch = self._scheduler.address, self._scheduler.mismatch
        if isinstance(error, InputError | InternalError | LimitReached | _WorkersDied):
            return error
        if isinstance(error, OSError | CancelledError):
            lost = f"lost the connection to the cluster at {address}"
            return LimitReached(f"{lost}; {mismatch}" if mismatch else lost)
        failure = f"the cluster at {address} cannot run {self._work_name} ({error})"
        return InputError(f"{failure}; {mismatch or _INSTALL}")

    def _threads(self) -> dict[str, int]:
        """Of each worker that is neither paused nor leaving."""
        if self._client.status != "running":
            raise ConnectionError
        ask = self._client.scheduler.ncores_running
        return dict(self._client.sync(ask, callback_timeout=_SCHEDULER_SECONDS))

    def _count_threads(self) -> int:
        """Of all workers. It greets those that are new."""
        threads = self._threads()
        if not threads and not self._waiting:
            address = self._scheduler.address
            self._notify(f"waiting for workers: start some with `dask worker {address}`")
        self._waiting = not threads
        if new := sorted(threads.keys() - self._greeted):
            self._greeted.update(new)
            answers = self._ask(new, greet, self._name, seconds_left(self._budget))
            for worker in new:
                self._vet(worker, answers.get(worker, TimeoutError()))
        return sum(threads.values())

    def _ask(self, workers: list[str], *call: object) -> dict[str, Any]:
        """Outside Dask's queues. A worker's answer may be an exception."""
        try:
            options = {"on_error": "return", "callback_timeout": _WORKER_SECONDS}
            return dict(self._client.run(*call, workers=workers, **options))
        except TimeoutError:
            return {}

    def _vet(self, worker: str, answer: tuple[str, bool] | Exception) -> None:
        if isinstance(answer, OSError):
            self._notify(f"the worker {worker} is slow to answer, or has gone")
            return
        if isinstance(answer, Exception):
            raise InputError(f"the worker {worker} cannot run verify ({answer}); {_INSTALL}")
        identity, has_compiler = answer
        require_same_version(worker, identity, product_identity())
        if not has_compiler:
            self._lacks_compiler(worker)

    def _lacks_compiler(self, worker: str) -> None:
        raise needs_compiler(self._work_name, worker)


class ClusterSweep(ClusterExecutor):
    _work_name = "a check"

    def work_through(self, work: WorkQueue) -> str | None:
        """Says what broke the sweep off, if anything."""
        self._work, at_first = work, work.remaining
        self._running: dict[Future[Any], int] = {}  # each with its place in the queue
        self._submissions: Counter[int] = Counter()
        if mismatch := self._scheduler.mismatch:
            self._notify(mismatch)
        try:
            wanted = work.wanted()
            while work.remaining and not stop_reason(self._budget):
                room = _INSTANCES_PER_THREAD * self._count_threads() - len(self._running)
                for index in islice(wanted, max(room, 0)):
                    self._start(index)
                for index in self._collect():
                    self._start(index)
            self._wind_up()
        except (OSError, CancelledError, LimitReached) as error:
            return str(self._failure(error))
        except InputError as error:
            if work.remaining == at_first:
                raise
            self._notify(str(error))  # a worker that joins late must not cost the verdicts so far
            with suppress(OSError, CancelledError, LimitReached):
                self._wind_up(unfit_worker=True)
            return str(error)
        finally:
            self._release(*self._running)
        return None

    def _start(self, index: int) -> None:
        budget = self._budget
        order = Order(self._work.begin(index), 1, seconds_left(budget), budget.worker_memory)
        self._running[self._submit(partial(check_instance, self._name, order), -index)] = index
        self._submissions[index] += 1

    def _collect(self) -> list[int]:
        """Records the answers that have come, and returns the instances to start again."""
        if not self._running:
            time.sleep(POLL_SECONDS)
        wait(self._running, POLL_SECONDS, FIRST_COMPLETED)
        work, again = self._work, []
        for future in [each for each in self._running if each.done()]:
            index = self._running.pop(future)
            try:
                work.record(index, future.result())
            except _WorkersDied as died:
                if died.started:
                    work.record(index, work.tasks[index].give_up("every worker that tried it died"))
                elif self._submissions[index] < _MOST_SUBMISSIONS:
                    again.append(index)
                else:
                    reason = "the workers kept dying before they could start it"
                    work.record(index, work.tasks[index].give_up(reason))
            except InputError:
                self._count_threads()  # if a worker that has just joined is to blame, this names it
                raise
        return again

    def _wind_up(self, unfit_worker: bool = False) -> None:
        """A search that is stopped may have found a violation, so its answer is waited for."""
        if not (self._work.remaining and self._running):
            return
        if unfit_worker or self._budget.interrupted.is_set():  # a deadline they know themselves
            self._ask(list(self._threads()), interrupt, self._name)
        patience = time.monotonic() + _WORKER_SECONDS
        while self._running and time.monotonic() < patience:
            with suppress(InputError):
                self._collect()
            if not self._threads():
                return
        if self._running:
            self._notify(f"no answer on {self._work.tasks[min(self._running.values())].title}")

    def _lacks_compiler(self, worker: str) -> None:
        tasks = self._work.tasks
        if any(EngineName.EXPLICIT in (task.engine, task.second_engine) for task in tasks):
            slower = "so the much slower reference engine runs there"
            self._notify(f"the worker {worker} {NO_COMPILER}, {slower}")


class ClusterHunt(ClusterExecutor):
    _work_name = "a hunt"

    def __init__(self, scheduler: Scheduler, budget: Budget, notify: Callable[[str], None]) -> None:
        super().__init__(scheduler, budget, notify)
        self._numbers = count()
        self._room, self._next_count = 0, 0.0

    def room(self) -> int:
        if time.monotonic() >= self._next_count:
            try:
                self._room = _BATCHES_PER_THREAD * self._count_threads()
            except Exception as error:
                raise self._failure(error) from None
            self._next_count = time.monotonic() + _SECONDS_BETWEEN_COUNTS
        return self._room

    def start(self, batch: Batch) -> Future[BatchResult]:
        return self._submit(
            partial(hunt_batch, batch, self._budget.worker_memory), -next(self._numbers)
        )

    def stop(self) -> None:
        """A batch is short, so the workers are not told."""
        wait(list(self._unanswered), _SECONDS_TO_FINISH_BATCHES)
        self._release(*self._unanswered)

    def _failure(self, error: BaseException) -> BaseException:
        """Once there are runs to report, no failure must cost them."""
        if isinstance(error, _WorkersDied):
            return LimitReached("every worker that tried one batch of runs died")
        error = super()._failure(error)
        return LimitReached(str(error)) if self._has_answers else error
