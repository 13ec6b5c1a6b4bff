"""Chooses who runs a hunt's batches: this machine's threads, or a cluster's workers."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from verifier.hunting.hunt import Hire
from verifier.hunting.search import Threads


@contextmanager
def hiring(cluster: str | None, notify: Callable[[str], None]) -> Iterator[Hire]:
    if cluster is None:
        yield Threads
        return
    from verifier.sweeps.scheduler import connect  # first, since it says what Dask is missing

    with connect(cluster) as scheduler:
        from verifier.sweeps.cluster_crew import ClusterCrew

        if scheduler.mismatch:
            notify(scheduler.mismatch)
        yield lambda budget: ClusterCrew(scheduler, budget, notify)
