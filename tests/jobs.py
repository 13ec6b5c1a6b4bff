"""Builds jobs from names or source, and checks an engine's answer against its own evidence."""

from dataclasses import replace
from functools import lru_cache

from verifier.analysis.reductions import merge_moves
from verifier.analysis.support import require_support
from verifier.checking.overrides import Overrides
from verifier.engines.reference.evaluation import holds, measures
from verifier.engines.reference.playback import play, violated
from verifier.environment.errors import InputError
from verifier.graphs.load import load_graphs
from verifier.ir.job import ENDLESS, Job, Placements, Verdict, sizes_of
from verifier.ir.sizes import check_fits
from verifier.ir.spec import Bound, Reachable
from verifier.language import compile_model, compile_spec
from verifier.language.library import load_model, load_specs

PAPER_MODELS = ("helping-sync", "helping-async", "independent-async", "independent-sync")
_check_fits = lru_cache(maxsize=64)(check_fits)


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
        _check_fits(model, compiled, sizes_of(graph, k))
    options.setdefault("placement", Placements.ROOTED if model.rooted else Placements.ALL)
    headers = "timing", "mutex", "crashes", "missing", "relabelled", "byzantine"
    chosen = {name: options.pop(name) for name in headers if name in options}
    return merge_moves(
        Job(
            model,
            compiled,
            graph,
            k,
            replace(Overrides(mutex=None, crashes=0).system(model, graph, k), **chosen),
            **options,
        )
    )


def answers(job, outcome, open_ended=False):
    """Each property's verdict and worst case, after replaying every run that backs one.

    Unless `open_ended`, each must be decided: two engines that both give up do not agree.
    """
    for claim in job.properties:
        found = outcome.findings[claim.name]
        assert open_ended or found.verdict is not Verdict.INCONCLUSIVE, (claim.name, found.reason)
        evidence(job, claim, found)
    return {name: (found.verdict.value, found.worst) for name, found in outcome.findings.items()}


def evidence(job, claim, found):
    """The executed run that backs the finding, if it needs one."""
    clause, played = claim.clauses[0], None
    if found.expected and found.expected != ENDLESS:
        assert found.run is None and found.expected.start.steps == ()
    elif isinstance(clause, Reachable):
        if found.verdict is Verdict.HOLDS:
            played = play(job, found.run)
            assert holds(played.setting, played.state, clause.condition)
    elif found.verdict is Verdict.VIOLATED:
        assert violated(played := play(job, found.run), claim), claim.name
    elif isinstance(clause, Bound) and found.verdict is Verdict.HOLDS and job.worst_runs:
        played = play(job, found.run)
        assert (
            max(measures(played.setting, played.state, clause.measure, clause.variable))
            == found.worst
        )
    return played


def refusal_by_z3(job):
    """The words that name what Z3 does not run of this job. None if it runs it."""
    try:
        require_support("the Z3 engine", job.system)
    except InputError as refusal:
        return str(refusal)
    return None
