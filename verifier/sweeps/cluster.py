"""Shares a sweep among the workers of a Dask scheduler, which need no disk in common."""

import asyncio
import logging
import pickle
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

from verifier.checking.result import Result
from verifier.errors import InputError
from verifier.limits.budget import Budget, memory_ceiling
from verifier.sweeps.agenda import Agenda, stop_reason
from verifier.sweeps.journal import product_identity
from verifier.sweeps.worker import Answer, Order, seconds_left

try:
    import distributed
    import distributed.comm.core
except ImportError:
    raise InputError(
        'a cluster needs Dask: install the `cluster` extra, or `pip install "dask[distributed]"`'
    ) from None

CONNECT_SECONDS = 3
_ANSWER_SECONDS = 30
_POLL_SECONDS = 0.2
_QUEUED_PER_THREAD = 4
_SHARE_OF_WORKER_MEMORY = 0.75  # Dask pauses a worker at 0.8 of its limit, and kills it at 0.95


@dataclass(frozen=True)
class Cluster:
    client: Any
    address: str
    max_memory: int  # of each worker
    notify: Callable[[str], None]

    def work_through(self, agenda: Agenda, budget: Budget) -> str | None:
        """Says what broke the sweep off, if anything. Dask hands on a dead worker's instances."""
        queue = agenda.wanted()
        running: dict[Any, int] = {}
        news = threading.Event()
        try:
            if not self._threads():
                self.notify(f"waiting for workers: start some with `dask worker {self.address}`")
            while agenda.remaining and not stop_reason(budget):
                room = _QUEUED_PER_THREAD * max(self._threads(), 1) - len(running)
                for index in islice(queue, max(room, 0)):
                    order = Order(agenda.begin(index), 1, seconds_left(budget), self.max_memory)
                    sent = pickle.dumps(order), product_identity()
                    future = self.client.submit(_fulfil, *sent, pure=False, priority=-index)
                    future.add_done_callback(lambda _: news.set())
                    running[future] = index
                news.wait(_POLL_SECONDS)
                news.clear()
                for future in [each for each in running if each.done()]:
                    index = running.pop(future)
                    agenda.record(index, self._collect(future, agenda, index))
        except (OSError, distributed.CancelledError):
            return f"lost the connection to the cluster at {self.address}"
        finally:
            for future in running:
                future.release()
        return None

    def _threads(self) -> int:
        if self.client.status != "running":
            raise ConnectionError
        ask = self.client.scheduler.ncores
        return sum(self.client.sync(ask, callback_timeout=_ANSWER_SECONDS).values())

    def _collect(self, future: Any, agenda: Agenda, index: int) -> Result:
        try:
            answer: Answer = future.result()
        except distributed.KilledWorker:
            return agenda.tasks[index].give_up("every worker that tried it died")
        except (ImportError, AttributeError, RuntimeError) as error:
            raise InputError(
                f"the cluster at {self.address} cannot run a check ({error}); "
                "install this version of verify for its scheduler and its workers"
            ) from None
        if isinstance(answer, Result):
            return answer
        raise answer


@contextmanager
def connect(address: str, max_memory: int, notify: Callable[[str], None]) -> Iterator[Cluster]:
    if not address.strip():
        raise InputError("cluster must be a scheduler's address, such as tcp://HOST:8786")
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # failures come back here
    try:
        asyncio.run(asyncio.wait_for(_greet(address), CONNECT_SECONDS))
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # whatever listens there may answer anything
        cause = error if isinstance(error, ValueError | ImportError) else "none answered"
        raise InputError(
            f"cannot reach a Dask scheduler at {address} ({cause}); "
            "start one with `dask scheduler`, and give the address that it prints"
        ) from None
    try:
        yield Cluster(client, address, max_memory, notify)
    finally:
        with suppress(OSError):
            client.close(CONNECT_SECONDS)


async def _greet(address: str) -> None:
    """A client's own timeout leaves out the handshake, so a silent port would hold it for ever."""
    options = distributed.Security().get_connection_args("client")
    (await distributed.comm.core.connect(address, **options)).abort()


def _fulfil(sealed: bytes, identity: str) -> Answer:
    """Runs on a worker, within that worker's own cores and memory."""
    worker: Any = distributed.get_worker()
    if identity != product_identity():
        return InputError(
            f"the worker {worker.address} has verify {product_identity()}, and this is {identity}"
        )
    order: Order = pickle.loads(sealed)  # only now, since another version may read it wrongly
    key = worker.get_current_task()
    interrupted, finished = threading.Event(), threading.Event()

    def watch() -> None:
        # Dask cannot stop a running task; it only marks it, when its client cancels or leaves.
        while not finished.wait(_POLL_SECONDS):
            if getattr(worker.state.tasks.get(key), "state", None) == "cancelled":
                interrupted.set()

    threading.Thread(target=watch, daemon=True).start()
    limit = worker.memory_manager.memory_limit
    own = min(memory_ceiling(), int(limit * _SHARE_OF_WORKER_MEMORY) if limit else order.max_memory)
    try:
        return replace(order, max_memory=min(own, order.max_memory)).fulfil(interrupted)
    finally:
        finished.set()
