"""Chooses who runs a hunt's batches: this machine's threads, or a cluster's workers."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from verifier.hunting.hunt import Hire
from verifier.hunting.search import Threads


@contextmanager
def hiring(cluster: str | None, notify: Callable[[str], None]) -> Iterator[Hire]:
    yield Threads
