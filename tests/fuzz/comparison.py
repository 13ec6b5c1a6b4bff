"""Runs the engines on one instance, and holds each answer against the plainest one there is."""

import math
import traceback
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import lru_cache
from random import Random
from unittest.mock import patch

from tests.fuzz.allowances import budget_of_checks, budget_of_cpu
from tests.fuzz.commands import COMMANDS, SPIN
from tests.fuzz.instances import with_bounds
from tests.fuzz.metamorphic import changed
from tests.fuzz.procedures import compare_runs
from tests.fuzz.successors import compare_explicit, compare_z3, has_few_scenes
from tests.jobs import evidence
from verifier.analysis.reductions import (
    DEADLINES,
    DECOUPLED,
    STABLE_GOALS,
    merge_moves,
    merged_moves,
    solo_for_z3,
)
from verifier.analysis.support import require_support
from verifier.checking.task import EngineName, load
from verifier.engines.explicit import passes
from verifier.engines.explicit.plan import clauses_of
from verifier.environment.errors import InputError
from verifier.graphs.graph import AnyGraph
from verifier.ir.job import Placements, Ports, Reduce, Verdict
from verifier.traces.confirm import confirm

Z3_DEPTH = 12
ANY_GRAPH = "any:D"  # the explicit engine, on all graphs of the instance's degree
PROVER = "prover"
DECOUPLING = {DECOUPLED.name, DEADLINES.name}
_SECONDS_ON_ANY_GRAPH = 0.1
_LOW_THRESHOLDS = patch.multiple(passes, MOST_ROUNDS_LINKED=0, FIRST_HORIZON=1)


@dataclass(frozen=True)
class Variant:
    engine: str
    reduce: str = "none"
    threads: int = 1
    changed: bool = False  # whether it runs the instance with its changes made

    def __str__(self):
        changed = ", changed" * self.changed
        return f"{self.engine} (reduce {self.reduce}, threads {self.threads}{changed})"


REFERENCE, PLAIN, GROWN = Variant("reference"), Variant("explicit"), Variant(ANY_GRAPH, "auto")
UNLOWERED = Variant("procedures")  # they are run as they were written, and give no outcome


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
        self.instance, self.job = instance, instance.job()
        self._counts, self._announce = counts, announce
        self._interpreted, self._seconds = interpreted, seconds
        self.outcomes, self.playbacks = {}, {}  # by variant, and by property and finding
        self._cut_short = set()  # the variants that met a limit, perhaps while shortening a run
        plain = self._run(PLAIN)
        self.baseline, self.states = PLAIN, plain.states
        if plain.states <= interpreted and has_few_scenes(
            self.job, 20 * interpreted // plain.states
        ):
            interpreted = self._run(REFERENCE)
            self._hold(PLAIN, REFERENCE)
            if interpreted.rules_fired is not None:  # it has finished
                self.baseline = REFERENCE
        self.truth = self.outcomes[self.baseline]

    def compare(self, variant):
        """Raises Disagreement. The outcome is None if the engine refuses the model."""
        if variant.engine == "z3" and not _suits_z3(self.job):
            self._counts["comparisons", "z3 refused the system model"] += 1
            return None
        outcome = self._run(variant)
        if outcome is None:
            if variant != UNLOWERED:
                self._counts["comparisons", f"{variant.engine} refused the model"] += 1
            return None
        self._hold(variant, self.baseline)
        if variant.threads > 1:
            self._hold_runs(variant)
        if variant.engine == ANY_GRAPH and variant != GROWN and self._run(GROWN):
            self._hold(GROWN, variant)
        return outcome

    def compare_changed(self, variant, changes):
        """A metamorphic test. Raises Disagreement."""
        self.instance, variant = (
            replace(self.instance, changes=changes),
            replace(variant, changed=True),
        )
        self.compare(variant)
        outcome = self.outcomes.pop(variant)  # its states are not those of this instance
        decided = sum(
            Verdict.INCONCLUSIVE not in (expected.verdict, outcome.findings[name].verdict)
            for name, expected in self.truth.findings.items()
        )
        for kind in dict(changes):
            self._counts["changes", f"{kind}: agree"] += decided

    def _hold_runs(self, variant):
        alone = replace(variant, threads=1)
        expected = self.outcomes.get(alone) or self._run(alone)
        if self._cut_short & {variant, alone}:
            return
        states = self.outcomes[variant].states
        if _is_only_decoupled(expected) and states != expected.states:
            detail = f"{states}, where one thread has {expected.states}"
            raise Disagreement(variant, "states depend on the threads", detail)
        for name, found in self.outcomes[variant].findings.items():
            if found != expected.findings[name]:
                detail = f"{name}: {found}, where one thread has {expected.findings[name]}"
                raise Disagreement(variant, "run depends on the threads", detail)
            self._counts["comparisons", "runs on one thread and on more: agree"] += bool(found.run)

    def _hold(self, variant, baseline):
        outcome, truth = self.outcomes[variant], self.outcomes[baseline]
        pair = f"{'changed ' * variant.changed}{variant.engine} and {baseline.engine}"
        covers = variant.engine == ANY_GRAPH != baseline.engine
        suspect = baseline if baseline.engine == ANY_GRAPH else variant  # it is run against GROWN

        def insist(kind, subject, expected, found):
            if expected != found:
                detail = f"{subject}: {found}, where {baseline} has {expected}"
                raise Disagreement(suspect, kind + " after a change" * variant.changed, detail)

        for name, expected in truth.findings.items():
            found, result = outcome.findings[name], "agree"
            if variant.engine == "z3" and _has_missed_a_short_run(expected, found):
                insist("missed run", name, expected.verdict.value, found.reason)
            if _is_least(variant, found) and expected.worst is not None:
                insist("worst case", name, expected.worst, max(expected.worst, found.worst))
                result = "within the worst case"
            elif Verdict.INCONCLUSIVE in (expected.verdict, found.verdict):
                result = "a side is inconclusive"
            elif covers and found.verdict is Verdict.VIOLATED:
                result = "violated on some graph, and replayed"
            else:
                insist("verdict", name, expected.verdict.value, found.verdict.value)
                if not (covers and expected.worst is not None and expected.worst < found.worst):
                    insist("worst case", name, expected.worst, found.worst)
                if not _overlap(expected.expected, found.expected):
                    insist("expected rounds", name, expected.expected, found.expected)
                is_plain = variant.engine == "explicit" and variant.reduce == "none"
                if is_plain and not self._cut_short & {variant, baseline}:
                    lengths = (_length(self.job, each) for each in (expected, found))
                    insist("shortest run", f"{name} (ends, steps)", *lengths)
            self._counts["comparisons", f"{pair}: {result}"] += 1
        for kind in "rules fired", "final configurations":
            expected, found = (getattr(each, kind.replace(" ", "_")) for each in (truth, outcome))
            if expected is not None and found is not None:
                insist(kind, "in all", expected | found if covers else expected, found)
                self._counts["comparisons", f"{kind}: agree"] += 1

    def _run(self, variant):
        """Replays every run that the outcome has."""
        self._announce((self.instance, variant))
        self._counts["checks", str(variant)] += 1
        job = merge_moves(replace(self.job, reduce=Reduce(variant.reduce)))
        playbacks = self.playbacks
        try:
            if variant == UNLOWERED:
                steps = compare_runs(job, Random(0), runs=2)
                self._counts["comparisons", "steps of procedures and their rules: agree"] += steps
                return None
            if variant.changed:
                job = with_bounds(changed(self.instance).requested_job(variant.reduce))
                playbacks = {}
            if variant.engine in COMMANDS:
                outcome = self._command(variant)
            elif variant.engine == ANY_GRAPH:
                outcome = _on_any_graph(widened(job))
            else:
                if variant.engine == "z3" and not solo_for_z3(job).used:  # a depth turns it off
                    job = replace(job, depth=Z3_DEPTH)
                budget = self._budget(variant)
                with _LOW_THRESHOLDS if self.instance.as_if_large else nullcontext():
                    outcome = load(EngineName(variant.engine))(job, budget)
                if budget.interrupted.is_set():
                    self._cut_short.add(variant)
                _replay(job, outcome, budget, playbacks)
                self._hold_successors(variant, job, outcome)
                if variant.engine == PLAIN.engine:
                    outcome = replace(outcome, reductions=(*outcome.reductions, *_unlisted(job)))
        except Exception as problem:
            where = traceback.extract_tb(problem.__traceback__)[-1].name
            kind = f"{type(problem).__name__} in {where}"
            raise Disagreement(variant, kind, traceback.format_exc(-2, chain=False)) from problem
        if outcome and outcome.rules_fired and variant.changed:
            before = _turns(self.job)
            names = {name: before.get(turn, name) for turn, name in _turns(job).items()}
            fired = frozenset(names.get(each, each) for each in outcome.rules_fired)
            outcome = replace(outcome, rules_fired=fired)
        if outcome:
            self.outcomes[variant] = outcome
        return outcome

    def _command(self, variant):
        try:
            return COMMANDS[variant.engine](self.instance, self._budget(variant))
        except InputError as refusal:
            if variant.engine != SPIN or "Promela" not in str(refusal):
                raise
            return None

    def _hold_successors(self, variant, job, outcome):
        if job.ports is Ports.ALL or variant.changed:
            return
        # A few states can be compared even where the interpreter could not search them all.
        most = math.inf if job.system.may_idle and self._interpreted else self._interpreted
        if variant == PLAIN and outcome.states <= most:
            self._counts["successors", "explicit: states that agree"] += compare_explicit(job, 12)
        elif variant.engine == "z3":
            self._counts["successors", "z3: states that agree"] += compare_z3(job, 6)

    def _budget(self, variant):
        if variant.engine == REFERENCE.engine:
            return budget_of_checks(self._interpreted // 2)
        is_slow = variant.engine in ("z3", *COMMANDS)
        return budget_of_cpu(self._seconds * (3 if is_slow else 1), variant.threads)


def widened(job):
    """To all graphs of its degree. A run for each worst case shows that it is not too high."""
    placement = Placements.ALL if isinstance(job.placement, tuple) else job.placement
    family = AnyGraph(job.graph.max_degree)
    return replace(job, graph=family, ports=Ports.ALL, placement=placement, worst_runs=True)


def _unlisted(job):
    """The reductions that the explicit engine uses and does not list."""
    is_as_stated = clauses_of(job) == tuple(it for prop in job.properties for it in prop.clauses)
    return merged_moves(job), STABLE_GOALS.decide(job, "no goal is stable" * is_as_stated or None)


def _is_only_decoupled(outcome):
    """The full search may stop at a violation with more states on more threads."""
    listed = [each.used for each in outcome.reductions if each.name in DECOUPLING]
    return any(listed) and not any(each.why.startswith("not for ") for each in outcome.reductions)


def _is_least(variant, found):
    """Whether `worst` is only what some random run has reached."""
    is_open = found.verdict is Verdict.INCONCLUSIVE
    return variant.engine in COMMANDS and is_open and found.worst is not None


def _turns(job):
    """The names of a procedure's rules have line numbers, which a change may move."""
    rules = [rule for rule in job.model.rules if rule.place]
    places = list(dict.fromkeys(rule.name.removesuffix(", docked") for rule in rules))
    return {(places.index(it.name.removesuffix(", docked")), it.docked): it.name for it in rules}


def _suits_z3(job):
    try:
        require_support("the Z3 engine", job.system)
    except InputError:
        return False
    return True


def _overlap(one, other):
    return one == other or (one and other and one.low <= other.high and other.low <= one.high)


def _length(job, finding):
    """A way into an end component need not be the shortest."""
    run = finding.verdict is Verdict.VIOLATED and finding.run
    if finding.expected or (run and run.loop is not None and job.system.coins):
        return None
    return run and (run.loop is None, len(run.steps))


def _has_missed_a_short_run(expected, found):
    """An unrolling that was not cut short has seen every run of less than its depth."""
    run = expected.run if expected.worst is None else None
    is_short = run and run.loop is None and len(run.steps) < Z3_DEPTH
    return is_short and found.verdict is Verdict.INCONCLUSIVE and "--depth" in found.reason


def _replay(job, outcome, budget, playbacks):
    # A limit may come between a worst case and the run that attains it.
    job = replace(job, worst_runs=job.worst_runs and not budget.interrupted.is_set())
    for claim in job.properties:
        found = outcome.findings[claim.name]
        if (claim.name, found) not in playbacks:
            playbacks[claim.name, found] = evidence(job, claim, found)
            if job.worst_runs:  # also as the product does, to save them
                confirm(job, claim, found)


@lru_cache(maxsize=16)
def _on_any_graph(job):
    budget = budget_of_cpu(_SECONDS_ON_ANY_GRAPH)
    try:
        outcome = load(EngineName.EXPLICIT)(job, budget)
    except InputError:
        return None
    _replay(job, outcome, budget, {})
    return outcome
