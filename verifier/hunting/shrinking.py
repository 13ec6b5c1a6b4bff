"""Makes a violation smaller in robots, then nodes, then edges, and then steps.

A smaller instance seldom fails under the very same schedule and ports, so each gets a small hunt
of its own. Work is counted in firings and not in seconds, so a violation always shrinks alike.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import count
from typing import TypeVar

from verifier.engines.explicit.batches import Aim, Batch, Violation, run_batch
from verifier.engines.explicit.binding import c
from verifier.engines.explicit.binding.trials import Trial
from verifier.hunting import edits
from verifier.hunting.ground import NO_LIMIT, Ground, room_for
from verifier.ir.spec import Bound
from verifier.limits.budget import Budget

Part = TypeVar("Part")

_QUICK, _CAREFUL, _THOROUGH = 1, 24, 1_000  # runs for each edit
_FIRINGS_IN_A_PASS = 8_000_000
_RUNS_ANEW, _FIRINGS_ANEW = 5_000, 1_000_000
_GRAPHS_ANEW = 256


class Shrinker:
    """`best` is a violation of the clause at all times, so a limit costs only the rest."""

    def __init__(self, ground: Ground, clause: int, found: Violation, budget: Budget) -> None:
        self.best, self._ground, self._clause, self._budget = found, ground, clause, budget
        self._blank = replace(ground.blank.watching({clause}), keeps_size=True)
        self._aim = Aim.NEAREST if isinstance(ground.clauses[clause][1], Bound) else Aim.VARY
        self._seeds = count()
        if ground.shrinks_graph:
            self._blank = replace(self._blank, max_degree=NO_LIMIT)

    def run(self) -> None:
        """Raises LimitReached."""
        while True:
            while self._pass(_QUICK) or self._pass(_CAREFUL):
                pass
            self._shorten()
            if not (self._pass(_THOROUGH) or any(map(self._keep, self._smaller_hunts()))):
                break
        self._tidy()

    def violates(self, trial: Trial) -> bool:
        """If so, that becomes the best."""
        return self._try(trial, _QUICK)

    def _pass(self, runs: int) -> bool:
        before = self.best.trial
        self._drop(lambda trial: range(trial.k), edits.without_robots, runs)
        if self._may_edit_graph(self.best.trial):
            while (half := self.best.trial.n // 2) >= self.best.trial.k:
                if not self._try(edits.nearest_nodes(self.best.trial, half), runs, True):
                    break
            node = self.best.trial.n
            while (node := node - 1) >= 0:
                any(self._try(each, runs, is_new_graph=True) for each in self._without(node))
            self._drop(edits.edges_of, edits.without_edges, runs)
        return self.best.trial is not before

    def _may_edit_graph(self, trial: Trial) -> bool:
        return trial.member == c.NONE or self._ground.shrinks_graph

    def _drop(
        self,
        parts_of: Callable[[Trial], Sequence[Part]],
        without: Callable[[Trial, Sequence[Part]], Trial | None],
        runs: int,
    ) -> None:
        """Many at a time, and then fewer."""
        parts = parts_of(self.best.trial)
        largest = 1 if runs == _THOROUGH else len(parts) // 2 or 1
        for size in (1 << power for power in reversed(range(largest.bit_length()))):
            for end in range(len(parts), size - 1, -size):
                smaller = without(self.best.trial, parts[end - size : end])
                if smaller and self._try(smaller, runs, smaller.m < self.best.trial.m):
                    parts = parts_of(self.best.trial)

    def _without(self, node: int) -> Iterator[Trial]:
        trial: Trial | None = self.best.trial
        if trial and trial.k == trial.n and not self._blank.allows_k_above_n:
            nodes = trial.placement
            trial = edits.without_robots(trial, [nodes.index(node) if node in nodes else node])
        if not trial or not (row := trial.ports[node]):
            return
        ways = [(row[0], False), (row[0], True), (row[-1], True)]
        smaller = (edits.without_node(trial, node, to, with_edges=merges) for to, merges in ways)
        for each in dict.fromkeys(filter(None, smaller)):
            if max(map(len, each.ports)) <= self._blank.max_degree:
                yield each

    def _try(self, trial: Trial, runs: int, is_new_graph: bool = False) -> bool:
        if is_new_graph:
            trial = replace(trial, member=c.NONE)
        firings = _FIRINGS_IN_A_PASS // (
            trial.k + (3 * trial.n + trial.m) * self._may_edit_graph(trial)
        )
        batch = self._blank.starting_from(trial, self._aim, self._clause)
        return self._keep(replace(batch, most_runs=runs, most_firings=firings))

    def _smaller_hunts(self) -> Iterator[Batch]:
        """Fresh draws get out of a corner from which no one edit leads."""
        trial, ground, blank = self.best.trial, self._ground, self._blank
        blank = replace(blank, most_runs=_RUNS_ANEW, most_firings=_FIRINGS_ANEW)
        blank = replace(blank, patience=trial.patience)
        fewer = dict.fromkeys([trial.k // 2, trial.k - 2, trial.k - 1])
        rooms = [(k, *room_for(k)) for k in fewer if k > 0 and ground.placement]
        rooms += [(trial.k, trial.n - 1, room_for(trial.n)[1]), (trial.k, trial.n, 2 * trial.m - 2)]
        for k, nodes, ports in rooms:
            least = 1 if blank.allows_k_above_n else k
            batch = replace(blank, k=k, most_nodes=nodes, most_ports=ports)
            given = [it for it in ground.starts if least <= it.n <= nodes and 2 * it.m <= ports]
            if given and (ground.placement or given[0].k == k):
                yield replace(batch, given=tuple(given[:_GRAPHS_ANEW]), max_degree=c.NONE)
            most = min(nodes, ports // 2 + 1, 2 if blank.max_degree == 1 else nodes)
            if blank.max_degree != c.NONE and ground.placement and least <= most <= room_for(k)[0]:
                yield batch

    def _shorten(self) -> None:
        batch = self._blank.starting_from(self.best.trial, Aim.SHORTEST, self._clause)
        self._keep(replace(batch, most_runs=_RUNS_ANEW, most_firings=2 * _FIRINGS_ANEW))

    def _tidy(self) -> None:
        """A given graph is easier to follow with its own ports."""
        trial = self.best.trial
        if trial.member == c.NONE:
            self.violates(edits.in_reading_order(trial))
            return
        self._blank = replace(self._blank, keeps_ports=True)
        own = self._ground.graphs[trial.member].ports
        if own != trial.ports and self._try(trial.on(own), _THOROUGH):
            self._shorten()

    def _keep(self, batch: Batch) -> bool:
        trial = self.best.trial
        self._budget.progress(f"shrinking: k={trial.k}, n={trial.n}, m={trial.m}")
        self._budget.check()
        haul = run_batch(replace(batch, seed=next(self._seeds)), self._budget)
        if (found := haul.violations.get(self._clause)) and self._ground.fits(found.trial):
            self.best = found
            return True
        return False
