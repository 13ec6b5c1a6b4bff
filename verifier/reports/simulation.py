"""The report on simulated runs, as a table and as JSON. Neither ever says that anything holds."""

from collections.abc import Iterator, Sequence
from typing import Any

from verifier.checking.document import report_document
from verifier.checking.report import ModelSummary, Report
from verifier.checking.result import PropertyResult, Result
from verifier.checking.simulation import Simulation, Simulator
from verifier.environment.text import counted
from verifier.ir.job import Verdict
from verifier.ir.spec import Measure
from verifier.reports import lines, phrases
from verifier.reports.lines import COMMAND, STYLES, Fact, Line, Span
from verifier.reports.table import evidence

_NODES_LISTED = 20


def report_of(simulations: Sequence[Simulation], abandoned: str | None = None) -> Report:
    return Report(tuple(each.result for each in simulations), abandoned=abandoned)


def simulation_document(
    simulator: Simulator, simulations: Sequence[Simulation], abandoned: str | None
) -> dict[str, Any]:
    """A check's document, with a `simulation` in each result."""
    document = report_document(report_of(simulations, abandoned))
    for result, each in zip(document["results"], simulations, strict=True):
        result["simulation"] = {
            "schedule": simulator.schedule.value,
            "seed": simulator.seed,
            "steps": each.walk.steps,
            "moves": each.walk.moves,
            "rounds": each.walk.rounds if phrases.in_rounds(each.result) else None,
            "bits": each.walk.bits,
            "docked": each.walk.docked,
            "crashed": each.walk.crashed,
            "time": each.walk.time if _is_timed(each.result) else None,
            "unfinished": each.walk.unfinished,
            "trace": each.saved_as and str(each.saved_as),
        }
    return document


def simulation_table(
    simulator: Simulator, simulations: Sequence[Simulation], abandoned: str | None, width: int
) -> Iterator[Line]:
    for each in simulations:
        yield from _block(simulator, each, width)
        yield []
    text = phrases.nothing_shown(len(simulations), abandoned)
    if broken := sum(each.result.verdict is Verdict.VIOLATED for each in simulations):
        text = f"in {broken:,} of {counted(len(simulations), 'run')}"
    yield from lines.closing(report_of(simulations).verdict, text, width)


def _block(simulator: Simulator, simulation: Simulation, width: int) -> Iterator[Line]:
    result = simulation.result
    where = Span(f" on {phrases.graph_of(result.graph)}, k={result.k}")
    yield from lines.heading(result.title, [where], result.note, width)
    yield from lines.labelled(_facts(simulator, simulation), width, start=12)
    yield from lines.columns([_row(each) for each in result.properties], indent=2)
    yield from evidence(ModelSummary((result,)), width)


def _facts(simulator: Simulator, simulation: Simulation) -> Iterator[Fact]:
    result, walk = simulation.result, simulation.walk
    synchronous = phrases.in_rounds(result)
    length = counted(walk.rounds, "round") if synchronous else counted(walk.steps, "step")
    course = f"cut short after {length} ({walk.unfinished})" if walk.unfinished else length
    schedule = phrases.timing_of(result) if synchronous else simulator.schedule.value
    yield "start", _start(result)
    yield "schedule", f"{schedule}, seed {simulator.seed}"
    yield "consts", ", ".join(result.consts)
    yield "crashes", f"{walk.crashed:,} of at most {result.crashes:,}" if result.crashes else ""
    yield "adversary", ", ".join(phrases.adversary_of([result]))
    yield "run", f"{course}, {walk.docked:,} of {result.k:,} robots docked"
    yield "moves", f"{walk.moves:,}, the most by one robot"
    yield "time", f"{counted(walk.time, 'epoch')} until the last move" if _is_timed(result) else ""
    yield "bits", f"{walk.bits:,}, the most in one robot"
    yield "assumes", "; ".join(result.assumes)
    yield "took", f"{result.seconds:.1f} s, {result.engine} engine"
    yield from lines.warnings(result.warnings)
    yield "saved", phrases.replay_command(simulation.saved_as), COMMAND


def _is_timed(result: Result) -> bool:
    return any(each.measure == Measure.TIME.value for each in result.properties)


def _start(result: Result) -> str:
    nodes = result.placement
    if len(set(nodes)) == 1:
        return f"all on node {nodes[0]}"
    return ",".join([*nodes[:_NODES_LISTED], *["…"] * (len(nodes) > _NODES_LISTED)])


def _row(found: PropertyResult) -> Line:
    seen = Span(found.reason or "")
    if found.verdict is Verdict.VIOLATED:
        seen = Span("violated", STYLES[found.verdict])
    bound = "" if found.bound is None else f"bound {found.bound:,} {phrases.unit_of(found)}"
    if found.is_measure:
        bound = f"measures {phrases.unit_of(found)}"
    return [Span(found.name), seen, Span(bound, "dim")]
