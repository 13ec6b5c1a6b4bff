"""Settles properties on one setup, with as few and as light searches as will do.

A survey frees each layer as it goes, and stops at the first sign of a witness. Only then does a
second search keep its links, to find the shortest run. The survey starts again without the
properties that are settled, and so without the counters that only they needed.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from enum import Enum, auto
from math import inf

from verifier.engines.explicit.generation.program import Network
from verifier.engines.explicit.instance import Asked, divide_into_layers, instance_of
from verifier.engines.explicit.loops import fair_lasso, looping_labellings
from verifier.engines.explicit.runs import run_along
from verifier.engines.explicit.search import Search
from verifier.engines.explicit.setup import Setup, set_up
from verifier.engines.explicit.workers import Witness, Workers
from verifier.engines.interface import Finding, Ports, Reduce, Verdict
from verifier.engines.run import Run
from verifier.errors import InternalError
from verifier.ir.expressions import Literal
from verifier.ir.spec import Eventually, Property, Reachable
from verifier.limits.budget import Budget, LimitReached


class _Purpose(Enum):
    SURVEY = auto()
    RUNS = auto()
    LOOPS = auto()


@dataclass(frozen=True)
class _Survey:
    witnessed: list[Property]
    finished: bool
    cyclic: bool
    worst: dict[str, int]


class Inquiry:
    """What has been found stays here if a limit cuts `settle` short."""

    def __init__(self, setup: Setup, budget: Budget) -> None:
        self._setup, self._budget = setup, budget
        self._grown = setup.program.network is Network.GROWN
        self._first_clause: dict[str, int] = {}
        position = 0
        for claim in setup.job.properties:
            self._first_clause[claim.name] = position
            position += len(claim.clauses)
        self.findings: dict[str, Finding] = {}
        self.states = 0
        self.rules_fired: frozenset[str] | None = None
        self.endings: int | None = None

    def settle(self, claims: Sequence[Property]) -> None:
        """A solo violation that no real run shows leaves its property without a finding."""
        counts_endings = self._setup.job.reduce is Reduce.NONE
        while claims or counts_endings:
            survey = self._survey(claims)
            for claim in survey.witnessed:
                self._note(claim, self._shortest_run(claim))
            claims = [claim for claim in claims if claim not in survey.witnessed]
            if survey.finished:
                self._conclude(claims, survey)
                return

    def _conclude(self, claims: Sequence[Property], survey: _Survey) -> None:
        """For the properties that no run which ends has witnessed."""
        further = []
        for claim in claims:
            first = claim.clauses[0]
            if isinstance(first, Reachable):
                self.findings[claim.name] = Finding(Verdict.VIOLATED)
            elif survey.cyclic and any(isinstance(each, Eventually) for each in claim.clauses):
                further.append(claim)
            else:
                self.findings[claim.name] = Finding(
                    Verdict.HOLDS, worst=survey.worst.get(claim.name)
                )
        for claim in further:
            lassos = list(self._lassos(claim))
            if not lassos:
                self.findings[claim.name] = Finding(Verdict.HOLDS)
            self._note(claim, min(filter(None, lassos), key=lambda r: len(r.steps), default=None))
        for claim in claims if self._setup.job.worst_runs else ():
            if bound := claim.bound:
                tighter = replace(bound, limit=Literal(survey.worst[claim.name] - 1))
                run = self._shortest_run(replace(claim, clauses=(tighter,)))
                self.findings[claim.name] = replace(self.findings[claim.name], run=run)

    def _note(self, claim: Property, run: Run | None) -> None:
        if run:
            sought = claim.is_existential
            self.findings[claim.name] = Finding(Verdict.HOLDS if sought else Verdict.VIOLATED, run)

    def _survey(self, claims: Sequence[Property]) -> _Survey:
        asked = self._asked(claims)
        with self._search(asked, _Purpose.SURVEY) as search:
            workers = search.workers

            def earliest() -> float:
                lengths = [found.length for found in map(workers.witness, asked) if found]
                return min([*lengths, workers.outgrown() or inf])

            # Whole levels are the same for any number of threads, and so then is the verdict.
            finished = search.run(
                lambda: earliest() < (search.status.depth if self._grown else inf)
            )
            finished &= not workers.outgrown()
            last = earliest() if self._grown and not finished else inf
            witnessed = [
                claim
                for claim in claims
                if any(found.length <= last for found in self._witnesses(workers, claim))
            ]
            if not finished and not witnessed:
                nodes = self._setup.sizes.n
                raise LimitReached(f"a robot can wander over more than {nodes} nodes, undocked")
            if finished:
                self.rules_fired = workers.rules_fired()
                self.endings = search.status.endings if workers.instance.count_endings else None
            worst = {
                claim.name: workers.worst(self._first_clause[claim.name])
                for claim in claims
                if claim.bound
            }
            return _Survey(witnessed, finished, bool(search.status.cyclic), worst)

    def _shortest_run(self, claim: Property) -> Run | None:
        with self._search(self._asked([claim]), _Purpose.RUNS) as search:

            def no_shorter_can_come() -> bool:
                found = self._witnesses(search.workers, claim)
                return bool(found) and found[0].length <= search.status.depth

            search.run(no_shorter_can_come)
            witnesses = self._witnesses(search.workers, claim)
            if not witnesses:
                raise InternalError(f"a second search did not find the run for {claim.name}")
            runs = (run_along(search, claim, search.way_through(w.link)) for w in witnesses)
            return next(filter(None, runs), None)

    def _lassos(self, claim: Property) -> Iterator[Run | None]:
        for index, clause in self._asked([claim]).items():
            if isinstance(clause, Eventually):
                with self._search({index: clause}, _Purpose.LOOPS) as search:
                    search.run(lambda: False)
                    if lasso := fair_lasso(search, self._budget):
                        run = run_along(search, replace(claim, clauses=(clause,)), *lasso)
                        yield run and self._with_shortest_stem(search, claim, run)

    def _with_shortest_stem(self, search: Search, claim: Property, run: Run) -> Run:
        """Under lazy ports a state repeats only once a lap has chosen the loop's ports.

        That is no later than the end of the shortest real lasso, so its labelling is tried here.
        """
        job = self._setup.job
        if job.reduce is not Reduce.NONE or job.ports is Ports.GIVEN:
            return run
        with suppress(LimitReached):
            for graph, steps in looping_labellings(search, run.graph, self._budget).items():
                if steps < len(run.steps):
                    given = set_up(replace(job, graph=graph, ports=Ports.GIVEN), self._setup.sizes)
                    lassos = filter(None, Inquiry(given, self._budget)._lassos(claim))
                    run = min([run, *lassos], key=lambda each: len(each.steps))
        return run

    def _asked(self, claims: Sequence[Property]) -> Asked:
        return {
            index: clause
            for claim in claims
            for index, clause in enumerate(claim.clauses, self._first_clause[claim.name])
        }

    def _witnesses(self, workers: Workers, claim: Property) -> list[Witness]:
        return sorted(set(filter(None, map(workers.witness, self._asked([claim])))))

    @contextmanager
    def _search(self, asked: Asked, purpose: _Purpose) -> Iterator[Search]:
        setup, budget, surveying = self._setup, self._budget, purpose is _Purpose.SURVEY
        instance = instance_of(setup, asked)
        instance.watch_cycles = purpose is not _Purpose.RUNS
        instance.watch_fairness = purpose is _Purpose.LOOPS
        if surveying:
            divide_into_layers(setup, instance)
            instance.count_endings = setup.job.reduce is Reduce.NONE
        # On a grown graph the verdict can depend on which witness is replayed.
        threads = 1 if self._grown and not surveying else budget.threads
        with (
            Workers(setup, asked, instance, threads, budget) as workers,
            Search(workers, budget, keep_links=not surveying) as search,
        ):
            try:
                yield search
            finally:
                self.states = max(self.states, search.states)
