"""Builds jobs from names or source, and checks an engine's answer against its own evidence."""

from dataclasses import replace

from verifier.engines.interface import Job, Placements, Verdict, sizes_of
from verifier.engines.reference.conditions import holds, measures
from verifier.engines.reference.judge import judge
from verifier.engines.reference.playback import play
from verifier.graphs.load import load_graphs
from verifier.ir.ranges import check_fits
from verifier.ir.spec import Bound, Reachable
from verifier.language import compile_model, compile_spec
from verifier.library import load_model, load_specs

PAPER_MODELS = ("helping-sync", "helping-async", "independent-async", "independent-sync")


def job(model, graph, k, specs=None, **options):
    """A model or spec is a shipped name, or source if it has a line break."""
    if isinstance(model, str):
        model = compile_model(model, "test.model") if "\n" in model else load_model(model)
    if isinstance(graph, str):
        (graph,) = load_graphs(graph, notify=print)
    if specs is None:
        compiled = load_specs(model)
    else:
        compiled = tuple(
            compile_spec(spec, "test.spec", model) if "\n" in spec else load_specs(model, [spec])[0]
            for spec in specs
        )
    if hasattr(graph, "ports"):
        check_fits(model, compiled, sizes_of(graph, k))
    options.setdefault("placement", Placements.ROOTED if model.rooted else Placements.ALL)
    chosen = {name: options.pop(name) for name in ("mutex", "crashes") if name in options}
    return Job(model, compiled, graph, k, replace(model.system, **chosen), **options)


def answers(job, outcome, open_ended=False):
    """Each property's verdict and worst case, after replaying every run that backs one.

    Unless `open_ended`, each must be decided: two engines that both give up do not agree.
    """
    for claim in job.properties:
        found, clause = outcome.findings[claim.name], claim.clauses[0]
        assert open_ended or found.verdict is not Verdict.INCONCLUSIVE, (claim.name, found.reason)
        if isinstance(clause, Reachable):
            if found.verdict is Verdict.HOLDS:
                played = play(job, found.run)
                assert holds(played.interpreter.setting, played.states[-1], clause.condition)
        elif found.verdict is Verdict.VIOLATED:
            assert judge(job, claim, found.run), claim.name
        elif isinstance(clause, Bound) and found.verdict is Verdict.HOLDS and job.worst_runs:
            played = play(job, found.run)
            attained = measures(played.interpreter.setting, played.states[-1], clause.measure)
            assert max(attained) == found.worst
    return {name: (found.verdict.value, found.worst) for name, found in outcome.findings.items()}
