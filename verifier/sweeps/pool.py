"""Shares a sweep among local processes.

They are plain subprocesses: `multiprocessing` would either fork a process that has threads, or
run an API user's script again in each worker.
"""

import pickle
import subprocess
import sys
import threading
from collections import defaultdict, deque
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from queue import Empty, SimpleQueue

from verifier.checking.result import Result
from verifier.errors import InternalError
from verifier.limits.budget import Budget, memory_in_use
from verifier.sweeps.agenda import Agenda, stop_reason
from verifier.sweeps.worker import Answer, Order, seconds_left

_START = "import sys; sys.path[:] = sys.argv[1:]; from verifier.sweeps.worker import serve; serve()"
_POLL_SECONDS = 0.05
_KILLED = -9, -15
_SECONDS_TO_LEAVE = 2
_NEAR_THE_END = 8  # instances left for each worker


class _Worker:
    """Puts each answer in the inbox, and None when the process is gone."""

    def __init__(self, inbox: "SimpleQueue[tuple[_Worker, Answer | None]]") -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-c", _START, *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C is for the parent, which then says what to do
        )
        assert self.process.stdin and self.process.stdout
        self._orders, answers = self.process.stdin, self.process.stdout

        def listen() -> None:
            try:
                with answers, suppress(EOFError, pickle.UnpicklingError):
                    while True:
                        inbox.put((self, pickle.load(answers)))
            finally:
                inbox.put((self, None))

        threading.Thread(target=listen, daemon=True).start()

    def send(self, order: Order) -> None:
        with suppress(BrokenPipeError):  # the listener reports that
            self._orders.write(pickle.dumps(order))
            self._orders.flush()

    def dismiss(self) -> None:
        """It still answers the order in hand, with what it has covered."""
        with suppress(BrokenPipeError):
            self._orders.close()

    def end(self) -> None:
        """Not at once, or it would leave a running compiler and its files behind."""
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(_SECONDS_TO_LEAVE)
        self.process.kill()
        self.process.wait()


def work_through(agenda: Agenda, budget: Budget, size: int) -> None:
    """Leaves on the agenda the instances that outgrow a worker's share of the memory."""
    share = (budget.max_memory - memory_in_use()) // size
    too_large = str(replace(budget, max_memory=share).out_of_memory())
    inbox: SimpleQueue[tuple[_Worker, Answer | None]] = SimpleQueue()
    queue = agenda.wanted()
    busy: defaultdict[_Worker, deque[int]] = defaultdict(deque)

    def employ(worker: _Worker) -> None:
        """Until near the end, with a second order, so that it need not wait for the next."""
        while len(busy[worker]) < 1 + (agenda.remaining > _NEAR_THE_END * size):
            if stop_reason(budget) or (index := next(queue, None)) is None:
                break
            busy[worker].append(index)
            # The last instances are often the largest, and the other workers will soon be idle.
            threads = budget.threads if agenda.remaining <= size else budget.threads // size
            worker.send(Order(agenda.begin(index), threads, seconds_left(budget), share))
        if not busy[worker]:
            worker.dismiss()

    workers = []
    try:
        workers += [_Worker(inbox) for _ in range(size)]
        for worker in workers:
            employ(worker)
        while any(map(agenda.wants, chain.from_iterable(busy.values()))):
            if budget.interrupted.is_set():
                for worker in workers:
                    worker.dismiss()
            try:
                worker, answer = inbox.get(timeout=_POLL_SECONDS)
            except Empty:
                continue
            if not busy[worker]:
                continue
            index = busy[worker].popleft()
            if isinstance(answer, Result):
                employ(worker)
                if not any(too_large in (each.reason or "") for each in answer.properties):
                    agenda.record(index, answer)
            elif answer is not None:
                raise answer
            elif (status := worker.process.wait()) not in _KILLED:  # as when memory runs out
                title = agenda.tasks[index].title
                raise InternalError(f"a worker ended with status {status} on {title}")
            else:
                busy[worker].clear()
    finally:
        for worker in workers:
            worker.dismiss()
        for worker in workers:
            worker.end()
