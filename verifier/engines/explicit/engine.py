"""The explicit engine's entry points."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from verifier.engines.explicit.compilation.libraries import kernel, library
from verifier.engines.explicit.generation.program import source_of
from verifier.engines.explicit.growing import check_grown, grown_setups
from verifier.engines.explicit.inquiry import Inquiry
from verifier.engines.explicit.setup import SOLO, Setup, set_up
from verifier.engines.interface import Finding, Job, Outcome, Reduction, Verdict, sizes_of
from verifier.errors import InputError
from verifier.graphs.graph import Graph
from verifier.ir.spec import Bound
from verifier.limits.budget import Budget, LimitReached
from verifier.traces.completion import docking_rules


def prepare(jobs: Sequence[Job]) -> None:
    """Starts compiling in the background what these jobs are likely to need."""
    kernel()
    for job in {(job.model.source, job.k): job for job in jobs}.values():
        with suppress(InputError):  # `check` reports it
            if isinstance(job.graph, Graph):
                setup = set_up(job, sizes_of(job.graph, job.k))
            else:
                setup = grown_setups(job, job.graph)[0]
            library(source_of(setup.program), optimised=False)


def check(job: Job, budget: Budget) -> Outcome:
    kernel()
    if not isinstance(job.graph, Graph):
        return check_grown(job, job.graph, budget)
    setup = _exact_setup(job, job.graph)
    inquiries, reductions, reason = [Inquiry(setup, budget)], setup.reductions, None
    try:
        inquiries[0].settle(job.properties)
        if doubtful := [c for c in job.properties if c.name not in inquiries[0].findings]:
            names = ", ".join(claim.name for claim in doubtful)
            why = f"not for {names}: a robot alone may get stuck, so the full search decides"
            reductions += (Reduction(SOLO, False, why),)
            inquiries.append(Inquiry(set_up(job, setup.sizes, why), budget))
            inquiries[1].settle(doubtful)
    except LimitReached as limit:
        reason = str(limit)
    findings = {}
    for claim in job.properties:
        given = (each.findings[claim.name] for each in inquiries if claim.name in each.findings)
        found, first = next(given, Finding(Verdict.INCONCLUSIVE, reason=reason)), claim.clauses[0]
        bound = setup.sizes.value(first.limit) if isinstance(first, Bound) else None
        findings[claim.name] = replace(found, bound=bound)
    states = sum(each.states for each in inquiries)
    return Outcome(findings, states, inquiries[0].rules_fired, inquiries[0].endings, reductions)


def _exact_setup(job: Job, graph: Graph) -> Setup:
    """The solo adversary's newcomers are real robots only if a fresh one can dock anywhere."""
    setup = set_up(job, sizes_of(graph, job.k))
    node_of_degree = {graph.degree(node): node for node in range(graph.n)}
    for degree, node in sorted(node_of_degree.items()) if setup.program.solo else ():
        if not docking_rules(job, graph, node):
            why = f"a fresh robot alone on a free node of degree {degree} cannot dock there"
            return set_up(job, setup.sizes, why)
    return setup
