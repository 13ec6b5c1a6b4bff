"""The Z3 engine's entry point: runs the search, and gives each property its verdict."""

from verifier.engines.interface import Finding, Job, Outcome, Verdict, sizes_of
from verifier.engines.smt.search import Search
from verifier.graphs.graph import Graph
from verifier.ir.spec import Property
from verifier.limits.budget import Budget
from verifier.reductions.graph_symmetry import graph_symmetry
from verifier.reductions.robot_symmetry import ROBOT_SYMMETRY
from verifier.reductions.step_semantics import parallel_steps


def check(job: Job, budget: Budget) -> Outcome:
    search = Search(job, budget)
    cause = search.run()
    return Outcome(
        {prop.name: _finding(job, prop, search, cause) for prop in job.properties},
        rules_fired=frozenset(search.fired) if search.complete else None,
        reductions=(ROBOT_SYMMETRY.decide(job), graph_symmetry(job), parallel_steps(job)),
    )


def _finding(job: Job, prop: Property, search: Search, cause: str | None) -> Finding:
    assert isinstance(job.graph, Graph)
    run, wanted = search.shown.get(prop.name), prop.is_existential
    bound = sizes_of(job.graph, job.k).value(prop.bound.limit) if prop.bound else None
    if run:
        return Finding(Verdict.HOLDS if wanted else Verdict.VIOLATED, run, bound)
    if not search.complete:
        if search.covered is not None:
            steps = "step" if search.covered == 1 else "steps"
            sought = "witness" if wanted else "violation"
            cause = f"no {sought} in the first {search.covered} {steps}; {cause}"
        return Finding(Verdict.INCONCLUSIVE, bound=bound, reason=cause)
    if worst := search.worst.get(prop.name):
        return Finding(Verdict.HOLDS, worst.run if job.worst_runs else None, bound, worst.value)
    return Finding(Verdict.VIOLATED if wanted else Verdict.HOLDS)
