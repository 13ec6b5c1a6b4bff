"""Turns a request into the instances to check, and refuses what makes no sense."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

from verifier import library
from verifier.checking import engines, values
from verifier.checking.engines import EngineName
from verifier.checking.misfits import leave_out
from verifier.checking.request import PAPER_MODELS, Request
from verifier.checking.result import LeftOut, size_of
from verifier.checking.task import Task
from verifier.engines.explicit.compilation.compiler import missing_choice
from verifier.engines.interface import Job, Ports, Reduce, sizes_of
from verifier.errors import InputError
from verifier.graphs.graph import AnyGraph, Graph
from verifier.graphs.load import load_graphs
from verifier.ir.model import Model
from verifier.ir.ranges import check_fits
from verifier.ir.sizes import Sizes
from verifier.ir.spec import Spec
from verifier.limits.budget import Budget
from verifier.text import one_line

MAX_DEPTH = 100_000
MAX_INSTANCES = 2_000_000

Notify = Callable[[str], None]


class Plan(NamedTuple):
    tasks: list[Task]
    left_out: tuple[LeftOut, ...]


def plan(request: Request, notify: Notify, budget: Budget | None = None) -> Plan:
    """In the order of graphs, then k, then models; with `first`, smallest instances first."""
    counts = values.parse_robot_counts(request.k)
    ports = values.parse_choice("ports", request.ports, Ports)
    reduce = values.parse_choice("reduce", request.reduce, Reduce)
    engine, second_engine = _choose_engines(request, notify)
    depth = None
    if request.depth is not None:
        if EngineName.Z3 not in (engine, second_engine):
            raise InputError("depth limits only the Z3 engine; add `--engine z3`, or leave it out")
        depth = values.parse_count("depth", request.depth, MAX_DEPTH, least=0)
    models = load_models(request.models, request.specs)
    systems = [values.parse_system(request.mutex, model) for model, _ in models]

    by_name = {model.name: (model, specs) for model, specs in models}

    @cache
    def misfit(model: str, sizes: Sizes) -> str | None:
        return _refusal(check_fits, *by_name[model], sizes)

    def refusal(task: Task) -> str | None:
        job = task.job
        if isinstance(job.graph, AnyGraph):
            return _refusal(_check_growable, task, job.graph, not request.models)
        return misfit(job.model.name, sizes_of(job.graph, job.k))

    tasks: list[Task] = []
    for graph, k in _instances(request, counts, len(models), notify, budget):
        if budget and len(tasks) % 64 == 0:
            budget.check()
        placement = values.parse_placement(request.placement, graph, k)
        shared = Ports.ALL if isinstance(graph, AnyGraph) else ports, reduce, depth
        for (model, specs), system in zip(models, systems, strict=True):
            job = Job(model, specs, graph, k, system, placement, *shared, request.save_worst)
            tasks.append(Task(job, engine, second_engine))
    tasks, left_out = leave_out(tasks, refusal)
    if request.first:
        tasks.sort(key=lambda task: size_of(task.graph, task.job.k))
    return Plan(tasks, left_out)


def _refusal(check: Callable[..., None], *arguments: object) -> str | None:
    try:
        check(*arguments)
    except InputError as error:
        return str(error)
    return None


def load_models(
    models: Sequence[str | Model], specs: Sequence[str]
) -> list[tuple[Model, tuple[Spec, ...]]]:
    """Each model with its specs. No model means the paper's four, and no spec what each claims."""
    by_name: dict[str, Model] = {}
    for each in models or PAPER_MODELS:
        model = each if isinstance(each, Model) else library.load_model(each)
        other = by_name.setdefault(model.name, model)
        if other.source != model.source:
            raise InputError(
                f"{other.origin} and {model.origin} are both `model {model.name}`; "
                "rename one, so that their results can be told apart"
            )
    return [(model, library.load_specs(model, specs)) for model in by_name.values()]


def _choose_engines(request: Request, notify: Notify) -> tuple[EngineName, EngineName | None]:
    engine = values.parse_choice("engine", request.engine, EngineName)
    other = EngineName.EXPLICIT if engine is EngineName.Z3 else EngineName.Z3
    second = other if request.cross_check else None
    if EngineName.EXPLICIT in (engine, second) and (missing := missing_choice()):
        notify(f"$CC names {one_line(missing)}, which is no program here, so $CC is not used")
    if any(each and engines.available(each) is not each for each in (engine, second)):
        notify(f"{engines.NO_COMPILER}, so the much slower reference engine runs")
    return engine, second


def _check_growable(task: Task, family: AnyGraph, by_default: bool) -> None:
    """Now, so that a refusal does not come after hours of other instances."""
    if task.second_engine or task.engine is not EngineName.EXPLICIT:
        raise InputError(f"only the explicit engine can check {family.name}")
    if engines.available(task.engine) is not task.engine:
        raise InputError(f"{family.name} needs the explicit engine, which {engines.NO_COMPILER}")
    from verifier.engines.explicit.any_graph import grown_plans

    try:
        grown_plans(task.job, family)
    except InputError as refusal:
        if by_default and task.job.system.in_rounds:
            raise InputError(f"{refusal}; name an asynchronous model with --model") from None
        raise


def _instances(
    request: Request, counts: values.RobotCounts, models: int, notify: Notify, budget: Budget | None
) -> Iterator[tuple[Graph | AnyGraph, int]]:
    sources = [
        load_graphs(each, format=request.graph_format, notify=notify, budget=budget)
        if isinstance(each, str)
        else [each]
        for each in dict.fromkeys(request.graphs)
    ]
    graphs = dict.fromkeys(graph for source in sources for graph in source)
    if not graphs:
        raise InputError("there is no graph to check")
    if not any(counts.on(graph) for graph in graphs):
        largest = max((each for each in graphs if isinstance(each, Graph)), key=lambda g: g.n)
        which = largest.name if len(graphs) == 1 else f"the largest graph, {largest.name},"
        raise InputError(
            f"k must be in 1..{largest.n}, not {counts.least}: "
            f"each robot needs a node of its own, and {which} has {largest.n}"
        )
    if models * sum(len(counts.on(graph)) for graph in graphs) > MAX_INSTANCES:
        raise InputError(f"that is more than {MAX_INSTANCES:,} instances; check them in parts")
    # Within a family it goes without saying that a k above n is skipped.
    for graph in (source[0] for source in sources if len(source) == 1):
        if isinstance(graph, Graph) and graph.n < (counts.most or 0):
            notify(f"{graph.name} has n={graph.n}, so any k above that is skipped there")
    return ((graph, k) for graph in graphs for k in counts.on(graph))
