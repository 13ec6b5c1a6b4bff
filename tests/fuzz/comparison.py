"""Runs the engines on one instance, and holds each answer against the plainest one there is."""

import traceback
from dataclasses import dataclass, replace
from functools import lru_cache

from tests.fuzz.allowances import budget_of_checks, budget_of_cpu
from tests.jobs import answers
from verifier.checking.engines import EngineName, load
from verifier.engines.interface import Placements, Ports, Reduce, Verdict
from verifier.errors import InputError
from verifier.graphs.graph import AnyGraph
from verifier.traces.confirm import confirm

Z3_DEPTH = 12


@dataclass(frozen=True)
class Variant:
    engine: str  # or "any:D", for the explicit engine on all graphs of the instance's degree
    reduce: str = "none"
    threads: int = 1

    def __str__(self):
        return f"{self.engine} (reduce {self.reduce}, threads {self.threads})"


REFERENCE, PLAIN, GROWN = Variant("reference"), Variant("explicit"), Variant("any:D", "auto")


class Disagreement(Exception):
    """`kind` stays the same while an instance is shrunk, and `detail` need not."""

    def __init__(self, variant, kind, detail):
        super().__init__(variant, kind, detail)
        self.variant, self.kind, self.detail = variant, kind, detail

    def __str__(self):
        return f"{self.kind}: {self.variant}\n{self.detail}"


class Comparison:
    """The baseline is the interpreter, up to `interpreted` states, and beyond it the plain search.

    `counts` gets (section, name) keys. `announce` is told of each instance and variant first.
    """

    def __init__(self, instance, counts, interpreted, announce=lambda attempt: None, seconds=10):
        self._instance, self._job = instance, instance.job()
        self._counts, self._announce = counts, announce
        self._interpreted, self._seconds = interpreted, seconds
        plain = self._run(PLAIN)
        self.baseline, self.truth, self.states = PLAIN, plain, plain.states
        if plain.states <= interpreted:
            self.baseline, self.truth = REFERENCE, self._run(REFERENCE)
            self._hold(PLAIN, plain)
        if self.truth.rules_fired is None:  # the interpreter did not finish after all
            self.baseline, self.truth = PLAIN, plain
        for claim in self._job.properties:
            kinds = " + ".join(sorted({type(clause).__name__ for clause in claim.clauses}))
            found = self.truth.findings[claim.name]
            loop = " by a loop" if found.run and found.run.loop is not None else ""
            counts["verdicts", f"{kinds}: {found.verdict.value}{loop}"] += 1

    def compare(self, variant):
        """Raises Disagreement. The outcome is None if any:D refuses the model."""
        outcome = self._run(variant)
        if outcome is None:
            self._counts["comparisons", "any:D refused the model"] += 1
        else:
            self._hold(variant, outcome)
        return outcome

    def _hold(self, variant, outcome):
        pair = f"{variant.engine} and {self.baseline.engine}"
        for claim in self._job.properties:
            expected, found = self.truth.findings[claim.name], outcome.findings[claim.name]
            if variant.engine == "z3":
                self._insist_on_short_runs(variant, claim, expected, found)
            if Verdict.INCONCLUSIVE in (expected.verdict, found.verdict):
                self._counts["comparisons", f"{pair}: a side is inconclusive"] += 1
            elif variant != GROWN:
                self._insist_on_finding(variant, claim, expected, found)
                self._counts["comparisons", f"{pair}: agree"] += 1
            elif found.verdict is Verdict.HOLDS:
                covered = expected.verdict, max(expected.worst or 0, found.worst or 0)
                self._insist(
                    variant, "verdict", claim.name, covered, (found.verdict, found.worst or 0)
                )
                self._counts["comparisons", f"{pair}: agree"] += 1
            else:
                self._counts["comparisons", f"{pair}: violated on some graph, and replayed"] += 1
        self._insist_on_coverage(variant, outcome)
        for name in {each.name for each in outcome.reductions if each.used}:
            self._counts["reductions", f"{variant.engine}: {name}"] += 1
        for name in {each.name for each in outcome.reductions}:
            self._counts["reductions", f"{variant.engine}: {name}"] += 0

    def _insist(self, variant, kind, subject, expected, found):
        if expected != found:
            detail = f"{subject}: {found}, where {self.baseline} has {expected}"
            raise Disagreement(variant, kind, detail)

    def _insist_on_finding(self, variant, claim, expected, found):
        self._insist(variant, "verdict", claim.name, expected.verdict.value, found.verdict.value)
        self._insist(variant, "worst case", claim.name, expected.worst, found.worst)
        is_shortest = variant.engine == "explicit" and variant.reduce == "none"
        if is_shortest and found.verdict is Verdict.VIOLATED and found.run:
            lengths = ((run.loop is None, len(run.steps)) for run in (expected.run, found.run))
            self._insist(variant, "shortest run", f"{claim.name} (ends, steps)", *lengths)

    def _insist_on_short_runs(self, variant, claim, expected, found):
        """An unrolling that was not cut short has seen every run of less than its depth."""
        run = expected.run if expected.worst is None else None
        is_short = run and run.loop is None and len(run.steps) < Z3_DEPTH
        if is_short and found.verdict is Verdict.INCONCLUSIVE and "--depth" in found.reason:
            self._insist(variant, "missed run", claim.name, expected.verdict.value, found.reason)

    def _insist_on_coverage(self, variant, outcome):
        for subject in "rules_fired", "final_configurations":
            expected, found = getattr(self.truth, subject), getattr(outcome, subject)
            if expected is not None and found is not None:
                expected = expected | found if variant == GROWN else expected
                self._insist(variant, subject.replace("_", " "), "in all", expected, found)
                self._counts["comparisons", f"{subject.replace('_', ' ')}: agree"] += 1

    def _run(self, variant):
        """Replays every run that the outcome has."""
        self._announce((self._instance, variant))
        self._counts["checks", str(variant)] += 1
        job = replace(self._job, reduce=Reduce(variant.reduce))
        try:
            if variant == GROWN:
                family = AnyGraph(job.graph.max_degree)
                return _grown(replace(job, graph=family, ports=Ports.ALL, placement=Placements.ALL))
            if variant.engine == "z3":
                job = replace(job, depth=Z3_DEPTH)
            budget = self._budget(variant)
            _replay(job, outcome := load(EngineName(variant.engine))(job, budget), budget)
        except Exception as problem:
            where = traceback.extract_tb(problem.__traceback__)[-1].name
            kind = f"{type(problem).__name__} in {where}"
            raise Disagreement(variant, kind, traceback.format_exc(-2, chain=False)) from problem
        return outcome

    def _budget(self, variant):
        if variant == REFERENCE:
            return budget_of_checks(self._interpreted // 2)
        return budget_of_cpu(self._seconds * (3 if variant.engine == "z3" else 1), variant.threads)


def _replay(job, outcome, budget):
    # A limit may come between a worst case and the run that attains it.
    job = replace(job, worst_runs=job.worst_runs and not budget.interrupted.is_set())
    answers(job, outcome, open_ended=True)
    if job.worst_runs and job.reduce is Reduce.AUTO:  # also as the product does, to save them
        for claim in job.properties:
            confirm(job, claim, outcome.findings[claim.name])


@lru_cache(maxsize=16)
def _grown(job):
    """With the runs that attain its worst cases, which shows that those are not too high."""
    job, budget = replace(job, worst_runs=True), budget_of_cpu(0.1)
    try:
        outcome = load(EngineName.EXPLICIT)(job, budget)
    except InputError:
        return None
    _replay(job, outcome, budget)
    return outcome
