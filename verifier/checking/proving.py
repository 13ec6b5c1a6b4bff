"""Proves a model's properties for every graph and k, once small graphs have shown no violation."""

from __future__ import annotations

import re
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from enum import Enum
from pathlib import Path
from typing import TYPE_CHECKING

from verifier.analysis.support import require_support, unsupported
from verifier.checking import task, values
from verifier.checking.options import ProofRequest, Request
from verifier.checking.overrides import parse_overrides
from verifier.checking.plan import Notify, load_models
from verifier.checking.report import Report, by_model
from verifier.checking.result import Grade, Result, Source, sources_of
from verifier.environment.budget import Budget, LimitReached, enforced
from verifier.environment.errors import InputError
from verifier.environment.frozen import dataclass
from verifier.graphs.graph import Graph
from verifier.ir.expressions import Literal, Size
from verifier.ir.job import Placements, Verdict
from verifier.ir.model import Dock, spelled
from verifier.ir.spec import Property
from verifier.ir.system import MutexPolicy
from verifier.ir.walk import nodes_in, walk
from verifier.language import compile_spec, library
from verifier.traces.files import write_atomically
from verifier.traces.trace import Shows, Trace

if TYPE_CHECKING:  # Z3 takes long to import
    from verifier.engines.induction.engine import Advance, Failure, Prover
    from verifier.engines.induction.state import Problem


class ProofVerdict(Enum):
    PROVED = "proved"
    VIOLATED = "violated"
    UNPROVED = "unproved"


def _overall(verdicts: set[ProofVerdict]) -> ProofVerdict:
    if ProofVerdict.VIOLATED in verdicts:
        return ProofVerdict.VIOLATED
    return ProofVerdict.PROVED if verdicts == {ProofVerdict.PROVED} else ProofVerdict.UNPROVED


@dataclass(frozen=True)
class ProvedProperty:
    name: str
    verdict: ProofVerdict
    reason: str | None = None  # what went wrong, or why it is not proved
    graph: str | None = None  # on which it is violated, with this k
    k: int | None = None
    trace: Trace | None = None
    saved_as: Path | None = None


def violated_on(found: ProvedProperty) -> str:
    return f"{found.graph}, k={found.k}"


@dataclass(frozen=True)
class ProofResult:
    """One model, on every graph. `result["step_bound"]` is a property, by name."""

    model: str
    note: str | None
    proof: str | None  # its name or file
    properties: tuple[ProvedProperty, ...]
    covers: str  # all that "proved" is about
    assumes: tuple[str, ...]
    axioms: tuple[str, ...]
    schemas: tuple[str, ...]
    failures: tuple[Failure, ...]
    queries: int  # that were refuted
    seconds: float
    warnings: tuple[str, ...] = ()
    inferred: str | None = None  # with no proof file: the text of one, with what was found
    no_double_dock: bool | None = None  # whether that is proved; asked only with no proof file
    knows: tuple[str, ...] = ()
    consts: tuple[str, ...] = ()  # that were replaced, each as NAME=VALUE
    sources: tuple[Source, ...] = ()  # the model and its specs

    @property
    def verdict(self) -> ProofVerdict:
        return _overall({each.verdict for each in self.properties})

    def __getitem__(self, name: str) -> ProvedProperty:
        return {each.name: each for each in self.properties}[name]


@dataclass(frozen=True)
class ProofReport:
    """One result for each model."""

    results: tuple[ProofResult, ...]
    abandoned: str | None = None  # the limit met before anything was tried

    @property
    def verdict(self) -> ProofVerdict:
        return _overall({each.verdict for each in self.results})

    @property
    def sources(self) -> tuple[Source, ...]:
        return tuple(dict.fromkeys(each for result in self.results for each in result.sources))

    def __bool__(self) -> bool:
        """True only if everything is proved."""
        return self.verdict is ProofVerdict.PROVED


@dataclass(frozen=True)
class GradedProof:
    name: str
    report: ProofReport
    grade: Grade
    problems: tuple[str, ...]


@dataclass
class ProofTask:
    prover: Prover  # with no proof file, `prove` replaces it by one that has the inferred lines
    small_graphs: Request  # the search for a real counterexample
    seed: int = 0


WITH_AN_EDGE = "graph of two nodes or more"
_ONE_NODE = Graph("path:1", ((),), ("0",))
_NO_DOUBLE_DOCK = """spec docks
invariant docks: forall {0}, {1} in robots:
  {0} != {1} and docked({0}) and docked({1}) implies node({0}) != node({1})
"""


def plan_proofs(request: ProofRequest, notify: Notify, budget: Budget) -> list[ProofTask]:
    """Raises InputError at whatever the prover does not know, before anything is searched."""
    from verifier.engines.induction.engine import Prover
    from verifier.engines.induction.state import Problem, refusal
    from verifier.engines.smt.solver import original_errors

    overrides, seed = parse_overrides(request), values.parse_seed(request.seed)
    loaded = load_models(request, notify)
    if request.proof is not None and len(loaded) > 1:
        raise InputError("a proof is of one model; name that one with --model")
    named = None if request.proof is None else library.resolve(request.proof, "proof", notify)
    engine = task.available(task.EngineName.EXPLICIT)
    tasks = []
    for model, specs in loaded:
        for header in "crashes", "missing", "byzantine":  # one may be 0 on small instances alone
            if getattr(overrides, header) is None and getattr(model, header) != Literal(0):
                hint = "; to leave them out, add `--crashes 0`" * (header == "crashes")
                raise refusal(f"`{header}`{hint}", model.origin)
        placement = values.parse_choice(
            "placement", values.placement_for(model, request), Placements
        )
        system = replace(overrides.system(model, _ONE_NODE, 1), crashes=overrides.crashes or 0)
        require_support("the prover", system)  # first, as the proof may not suit another system
        proof = library.load_proof(model, named, overrides.timing)
        problem = Problem(model, specs, system, placement is Placements.ROOTED, proof)
        with original_errors(budget):
            prover = Prover(problem, budget, seed)
        # Without lazy ports, each labelling of each graph is a search of its own.
        is_quick = engine is task.EngineName.EXPLICIT and not unsupported("lazy ports", system)
        graphs = ["connected:4" if is_quick else "connected:3"]
        search = {"models": [model], "graphs": graphs, "k": "all", "ports": "all", "engine": engine}
        tasks.append(ProofTask(prover, Request.of(vars(request) | search), seed))
    return tasks


def _infer(planned: ProofTask, budget: Budget, advance: Advance) -> str | None:
    """What is found is compiled from its text, and then checked as a user's file would be.

    "No double dock" is asked too, since `dispersion` has it only beside what needs a rank.
    """
    from verifier.engines.induction.candidates import compiled, free_name
    from verifier.engines.induction.engine import Prover
    from verifier.engines.induction.inference import infer

    problem = planned.prover.problem
    title = f"{problem.model.name}: finding invariants"
    text = infer(problem, budget, planned.seed, lambda done, total: advance(done, total, title))
    problem = replace(problem, proof=compiled(problem, text)) if text else problem
    specs = problem.specs
    if any(isinstance(each, Dock) for each in walk(problem.model.rules)):
        source = _NO_DOUBLE_DOCK.format(*(free_name(problem.model, each) for each in "ab"))
        spec = compile_spec(source, "<built in>", problem.model, problem.system.timing)
        named = Property("(no double dock)", spec.properties[0].clauses)  # as none of a user's is
        specs += (replace(spec, properties=(named,)),)
    planned.prover = Prover(replace(problem, specs=specs), budget, planned.seed)
    return text or None


def prove(
    planned: ProofTask, check: Callable[[Request], Report], budget: Budget, advance: Advance
) -> ProofResult:
    from verifier.engines.smt.solver import original_errors

    problem, began = planned.prover.problem, time.monotonic()
    inferred, added = None, list[Property]()
    searched = by_model(check(planned.small_graphs))
    found = {
        each.name: _violation(each.name, each.example)
        for model in searched
        for each in model.properties
        if each.verdict is Verdict.VIOLATED
    }
    wanted, limit = [each for each in problem.properties if each.name not in found], None
    try:
        with enforced(budget), original_errors(budget):
            if wanted and problem.proof.origin is None:
                inferred = _infer(planned, budget, advance)
                added = [
                    x for x in planned.prover.problem.properties if x not in problem.properties
                ]
            planned.prover.run([*wanted, *added], advance)
    except LimitReached as reached:
        limit = str(reached)
    prover = planned.prover
    for each in wanted:
        why = prover.why_unproved(each)
        verdict = ProofVerdict.UNPROVED if why else ProofVerdict.PROVED
        found[each.name] = ProvedProperty(each.name, verdict, why and (limit or why))
    results = [result for model in searched for result in model.results]
    lemmas = (each for line in prover.problem.proof.lines for each in line.lemmas)
    return ProofResult(
        problem.model.name,
        problem.model.note,
        problem.proof.origin,
        tuple(found[each.name] for each in problem.properties),
        _covers(problem),
        results[-1].assumes if results else (),
        prover.axioms,
        tuple(dict.fromkeys(each.schema.word for each in lemmas)),
        tuple(_with_steps(prover, each) for each in prover.failures),
        prover.queries,
        time.monotonic() - began,
        (*(results[0].warnings if results else ()), *_left_out(problem)),
        inferred,
        prover.why_unproved(added[0]) is None if added else None,
        knows=tuple(size.value for size in problem.model.knows),
        consts=spelled(
            tuple(
                sorted(
                    {*problem.model.consts, *(it for spec in problem.specs for it in spec.consts)}
                )
            )
        ),
        sources=sources_of(problem.model, problem.specs),
    )


def _left_out(problem: Problem) -> Iterator[str]:
    for each in (it for spec in problem.specs for it in spec.properties):
        if each not in problem.properties:
            yield f"`measure {each.name}` is left out: it has no limit to prove, so use a `bound`"


def _with_steps(prover: Prover, failure: Failure) -> Failure:
    from verifier.traces.narration import steps_told
    from verifier.traces.replay import replay

    if not (failure.real_example and (run := prover.real_runs[failure.name]).steps):
        return failure
    model, system = prover.problem.model, prover.problem.system
    trace = Trace(model, (), system, run, Shows.SIMULATION, None, "")
    return replace(failure, real_steps=tuple(steps_told(replay(trace))))


def _violation(name: str, result: Result) -> ProvedProperty:
    found, graph = result[name], result.graph.name
    return ProvedProperty(
        name, ProofVerdict.VIOLATED, found.reason, graph, result.k, found.trace, found.saved_as
    )


def _covers(problem: Problem) -> str:
    system, placement = problem.system, "rooted placement" if problem.rooted else "placement"
    graph = WITH_AN_EDGE if problem.needs_an_edge else "graph"
    text = f"every connected {graph}, port labelling, k ≤ n, {placement}"
    text += f" and {system.adjective} schedule"
    if system.mutex is not MutexPolicy.NONE:
        policy = "" if system.mutex is MutexPolicy.ANY else f" under {system.mutex.value}"
        text += f", and every MUTEX outcome{policy}"
    text += ", and every outcome of the coins" * system.coins
    if Size.L in nodes_in(problem.properties, (Size,)):  # so it says nothing of `--starts`
        text += f", with `L` = {1 if problem.rooted else 'k'}"
    return f"{text}; no robot crashes"


def write_queries(prover: Prover, folder: Path) -> None:
    """Each is `unsat` if its obligation holds. An earlier run's for this model are removed."""
    stem = re.sub(r"[^\w-]", "_", prover.problem.model.name)
    try:
        for path in folder.glob(f"{stem}.[0-9][0-9][0-9][0-9]*.smt2"):
            path.unlink()
    except OSError as error:
        raise InputError(f"cannot clear {folder}: {error.strerror}") from None
    for number, (obligation, script) in enumerate(prover.scripts(), 1):
        write_atomically(folder / f"{stem}.{number:04}.smt2", f"; {obligation}\n{script}")
