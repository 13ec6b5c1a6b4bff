"""A process of the local pool: it reads orders from one pipe, and answers each on another."""

import os
import pickle
import signal
import threading
import time
import traceback
from contextlib import suppress
from dataclasses import dataclass
from queue import SimpleQueue

from verifier.checking.result import Result
from verifier.checking.task import Task
from verifier.engine.budget import Budget
from verifier.errors import InputError, InternalError

Answer = Result | InputError | InternalError


@dataclass(frozen=True)
class Order:
    """A task and its limits, in terms that mean the same in another process or on another clock."""

    task: Task
    threads: int
    seconds: float | None
    max_memory: int

    def fulfil(self, interrupted: threading.Event) -> Answer:
        deadline = None if self.seconds is None else time.monotonic() + self.seconds
        try:
            return self.task.run(Budget(self.threads, deadline, self.max_memory, interrupted))
        except (InputError, InternalError) as error:
            return error
        except Exception:
            return InternalError(f"{self.task.title}:\n{traceback.format_exc()}")


def seconds_left(budget: Budget) -> float | None:
    return None if budget.deadline is None else budget.deadline - time.monotonic()


def serve() -> None:
    """The end of the input stops the search, so that a worker never outlives a killed parent."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a stray print must not corrupt an answer
    orders: SimpleQueue[Order | None] = SimpleQueue()
    interrupted = threading.Event()

    def listen() -> None:
        try:
            with suppress(EOFError, pickle.UnpicklingError):
                while True:
                    orders.put(pickle.load(requests))
        finally:
            interrupted.set()
            orders.put(None)

    threading.Thread(target=listen, daemon=True).start()
    with suppress(BrokenPipeError), answers:
        while order := orders.get():
            answers.write(pickle.dumps(order.fulfil(interrupted)))
            answers.flush()
