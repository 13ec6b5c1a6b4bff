"""Turns a request into the instances to check, and refuses what makes no sense."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from operator import le
from typing import NamedTuple

from verifier.checking import task as engines
from verifier.checking import values
from verifier.checking.graphs_in_k import graph_for, is_family_in_k
from verifier.checking.options import BaseRequest, Request
from verifier.checking.overrides import cases_of, parse_overrides
from verifier.checking.report import LeftOut, size_of
from verifier.checking.result import AskedOf
from verifier.checking.task import EngineName, Task
from verifier.engines.explicit.compiler import missing_choice
from verifier.environment.budget import Budget
from verifier.environment.errors import InputError
from verifier.environment.text import nearest_or_all, one_line
from verifier.graphs.graph import AnyGraph, Graph
from verifier.graphs.load import load_graphs
from verifier.ir.job import Job, Placements, Ports, Reduce, sizes_of
from verifier.ir.limits import resolved
from verifier.ir.model import Consts, Model
from verifier.ir.sizes import check_fits
from verifier.ir.spec import Spec
from verifier.ir.system import System
from verifier.language import compile_model, library

PAPER_MODELS = "helping-sync", "helping-async", "independent-async", "independent-sync"
MAX_DEPTH = 100_000
MAX_INSTANCES = 2_000_000

Notify = Callable[[str], None]
Place = Callable[[object, Graph | AnyGraph, int], Placements | tuple[int, ...]]


class TaskList(NamedTuple):
    tasks: list[Task]
    left_out: tuple[LeftOut, ...]


class _Site(NamedTuple):
    """A graph, and the numbers of robots that are asked for on it."""

    graph: Graph | AnyGraph
    counts: values.RobotCounts
    family: str | None  # the name or file that stands for it among others


def plan(
    request: Request,
    notify: Notify,
    budget: Budget | None = None,
    place: Place = values.parse_placement,
) -> TaskList:
    """In the order of cases, graphs, k and models; with `first`, smallest instances first."""
    counts = values.parse_robot_counts(request.k)
    reduce = values.parse_choice("reduce", request.reduce, Reduce)
    engine, second_engine = _choose_engines(request, notify)
    depth = None
    if request.depth is not None:
        if EngineName.Z3 not in (engine, second_engine):
            raise InputError("depth limits only the Z3 engine; add `--engine z3`, or leave it out")
        depth = values.parse_count("depth", request.depth, MAX_DEPTH, least=0)
    asked_of = values.parse_choice("reachable", request.reachable, AskedOf)
    once = cache(notify)
    cases = {
        case: (parse_overrides(each), load_models(each, once))
        for case, each in cases_of(request).items()
    }
    models = [model for model, _ in next(iter(cases.values()))[1]]
    sites = _sites(request, counts, models, notify, budget, len(cases))
    most = max(site.counts.on(site.graph, model).stop - 1 for site in sites for model in models)
    misfit = cache(partial(_refusal, check_fits))
    tasks: list[Task] = []
    left_out: list[LeftOut] = []
    for case, (overrides, loaded) in cases.items():
        overrides.refuse_more_crashes_than(most)
        kept: list[Task] = []
        refused: list[tuple[Task, str]] = []
        for number, ((graph, _, family), k, index) in enumerate(_instances(sites, models)):
            if budget and number % 64 == 0:
                budget.check()
            model, specs = loaded[index]
            values.require_lattice(model, graph)
            placement = place(values.placement_for(model, request), graph, k)
            check_starts(placement, overrides.starts)
            ports = overrides.ports_for(model, Ports.GIVEN)
            search = Ports.ALL if isinstance(graph, AnyGraph) else ports, reduce, depth
            try:
                system, refusal = overrides.system(model, graph, k), None
            except InputError as error:
                system, refusal = System(model.timing), str(error)
            job = Job(model, specs, graph, k, system, placement, *search, request.save_worst)
            job = resolved(replace(job, starts=overrides.starts))
            second = _second_for(job, engine, second_engine)
            task = Task(job, engine, second, asked_of, case, family)
            if isinstance(graph, AnyGraph):
                refusal = refusal or _refusal(_check_growable, task, graph, request)
            else:
                refusal = refusal or misfit(model, job.specs, sizes_of(graph, k))
            if refusal:
                refused.append((task, refusal))
            else:
                kept.append(task)
        tasks += kept
        left_out += leave_out(kept, refused)
    if request.first:
        tasks.sort(key=lambda task: size_of(task.graph, task.job.k))
    return TaskList(tasks, tuple(left_out))


def check_starts(placement: Placements | tuple[int, ...], starts: int | None) -> None:
    if starts and isinstance(placement, tuple) and (used := len(set(placement))) > starts:
        raise InputError(f"the placement is on {used} nodes, and starts allows only {starts}")


def _refusal(check: Callable[..., None], *arguments: object) -> str | None:
    try:
        check(*arguments)
    except InputError as error:
        return str(error)
    return None


def load_models(request: BaseRequest, notify: Notify) -> list[tuple[Model, tuple[Spec, ...]]]:
    """Each model with its specs. No model means the paper's four, and no spec what each claims."""
    by_name: dict[str, Model] = {}
    models = [
        it if isinstance(it, Model) else library.resolve(it, "model", notify)
        for it in request.models
    ]
    specs = [library.resolve(each, "spec", notify) for each in request.specs]
    for each in models or PAPER_MODELS:
        model = each if isinstance(each, Model) else library.load_model(each)
        other = by_name.setdefault(model.name, model)
        if other.source != model.source:
            raise InputError(
                f"{other.origin} and {model.origin} are both `model {model.name}`; "
                "rename one, so that their results can be told apart"
            )
    overrides = parse_overrides(request)
    timing, consts = overrides.timing, overrides.consts
    loaded = []
    for model in by_name.values():
        if consts:
            model = compile_model(model.source, model.origin, None, (*model.consts, *consts))
        if timing:  # refuses rules that would hide a race
            compile_model(model.source, model.origin, timing, model.consts)
        loaded.append((model, library.load_specs(model, specs, timing, consts)))
    _refuse_unknown(consts, [*(it for it, _ in loaded), *(it for _, own in loaded for it in own)])
    return loaded


def _refuse_unknown(consts: Consts, programs: Sequence[Model | Spec]) -> None:
    used = {name for each in programs for name, _ in each.consts}
    for name in (name for name, _ in consts if name not in used):
        known = [it for each in programs for it in library.const_names(each)]
        hint = nearest_or_all(name, dict.fromkeys(known), "consts")
        raise InputError(f"no model or spec here has a const `{one_line(name)}`; {hint}")


def load_sources(
    request: BaseRequest, notify: Notify, budget: Budget | None
) -> list[Sequence[Graph | AnyGraph]]:
    """The graphs of each name or file."""
    return [
        load_graphs(each, format=request.graph_format, notify=notify, budget=budget)
        if isinstance(each, str)
        else [each]
        for each in dict.fromkeys(request.graphs)
    ]


def _choose_engines(request: Request, notify: Notify) -> tuple[EngineName, EngineName | None]:
    engine = values.parse_choice("engine", request.engine, EngineName)
    other = EngineName.EXPLICIT if engine is EngineName.Z3 else EngineName.Z3
    second = other if request.cross_check else None
    if request.cluster is not None:
        return engine, second
    if EngineName.EXPLICIT in (engine, second) and (missing := missing_choice()):
        notify(f"$CC names {one_line(missing)}, which is no program here, so $CC is not used")
    if any(each and engines.available(each) is not each for each in (engine, second)):
        notify(f"{engines.NO_COMPILER}, so the much slower reference engine runs")
    return engine, second


def _second_for(job: Job, first: EngineName, second: EngineName | None) -> EngineName | None:
    """Z3 knows no probabilities, so the other two engines check each other on those."""
    if second is not EngineName.Z3 or not any(map(job.is_probabilistic, job.properties)):
        return second
    if job.depth is not None or engines.available(EngineName.EXPLICIT) is not EngineName.EXPLICIT:
        return second
    return EngineName.REFERENCE if first is EngineName.EXPLICIT else EngineName.EXPLICIT


def _check_growable(task: Task, family: AnyGraph, request: Request) -> None:
    """Now, so that a refusal does not come after hours of other instances."""
    if task.second_engine or task.engine is not EngineName.EXPLICIT:
        raise InputError(f"only the explicit engine can check {family.name}")
    if request.cluster is None and engines.available(task.engine) is not task.engine:
        raise InputError(f"{family.name} needs the explicit engine, which {engines.NO_COMPILER}")
    from verifier.engines.explicit.engine import grown_plans

    try:
        grown_plans(task.job, family)
    except InputError as refusal:
        if not request.models and task.job.model.knows:
            raise InputError(f"{refusal}; name a model that knows neither with --model") from None
        raise


def _instances(sites: Sequence[_Site], models: Sequence[Model]) -> Iterator[tuple[_Site, int, int]]:
    """A graph, a k and the index of a model."""
    for site in sites:
        ks = [site.counts.on(site.graph, model) for model in models]
        for k in max(ks, key=len):
            yield from ((site, k, index) for index, own in enumerate(ks) if k in own)


def _sites(
    request: Request,
    counts: values.RobotCounts,
    models: Sequence[Model],
    notify: Notify,
    budget: Budget | None,
    cases: int,
) -> list[_Site]:
    limited = [model.name for model in models if not model.allows_k_above_n]
    whose = "" if len(limited) == len(models) else f" for {', '.join(limited)}"
    found: dict[tuple[Graph | AnyGraph, values.RobotCounts], _Site] = {}
    notices = []
    for given in dict.fromkeys(request.graphs):
        if is_family_in_k(given):
            own = list(for_each_k(given, counts, notify, budget))
            fitting = {it.counts.least for it in own if _has_room(it)}
            if limited and (crowded := {it.counts.least for it in own} - fitting):
                ks = ", ".join(map(str, sorted(crowded)))
                notices.append(
                    f"{given} has fewer than k nodes for k={ks}, so it is skipped there{whose}"
                )
        else:
            (source,) = load_sources(replace(request, graphs=[given]), notify, budget)
            own = [_Site(graph, counts, str(given) if source[1:] else None) for graph in source]
            # Within a family it goes without saying that a k above n is skipped.
            if limited and len(own) == 1 and not _has_room(own[0]):
                size = f"{own[0].graph.name} has n={_nodes(own[0])}"
                notices.append(f"{size}, so any k above that is skipped there{whose}")
        for site in own:
            found.setdefault((site.graph, site.counts), site)
    sites = [it for it in found.values() if it.counts == counts or (it.graph, counts) not in found]
    if not sites:
        raise InputError("there is no graph to check")
    sizes = [sum(len(it.counts.on(it.graph, model)) for it in sites) for model in models]
    if 0 in sizes:
        largest = max(sites, key=_nodes)
        name, nodes = largest.graph.name, _nodes(largest)
        which = name if len(sites) == 1 else f"the largest graph, {name},"
        raise InputError(
            f"k must be in 1..{nodes}, not {largest.counts.least}: each robot needs a node of its "
            f"own, and {which} has {nodes}; {models[sizes.index(0)].name} has no header "
            "`allows k > n`"
        )
    if sum(sizes) * cases > MAX_INSTANCES:
        raise InputError(f"that is more than {MAX_INSTANCES:,} instances; check them in parts")
    for notice in notices:
        notify(notice)
    return sites


def _nodes(site: _Site) -> float:
    return site.graph.n if isinstance(site.graph, Graph) else math.inf


def _has_room(site: _Site) -> bool:
    return _nodes(site) >= (site.counts.most or 0)


def for_each_k(
    name: str, counts: values.RobotCounts, notify: Notify, budget: Budget | None
) -> Iterator[_Site]:
    """The first few k may be too small for the graph to exist, as 2 is for `ring:k`."""
    if counts.most is None:
        raise InputError(
            f"{one_line(name)} depends on k, so k cannot be `{counts.word}`; "
            "give a range, such as 4..10"
        )
    problem, began = "", False
    for k in range(counts.least, counts.most + 1):
        named = graph_for(name, k)
        try:
            graphs = load_graphs(named, notify=notify, budget=budget)
        except InputError as error:
            problem = f"with k={k}, {error}"
            if began or k == counts.most:
                raise InputError(f"{name}: {problem}") from None
            continue
        if problem and not began:
            notify(f"{name} is skipped below k={k}: {problem}")
        began = True
        yield from (_Site(graph, values.RobotCounts(k, k), name) for graph in graphs)


def leave_out(kept: Sequence[Task], refused: Sequence[tuple[Task, str]]) -> tuple[LeftOut, ...]:
    """Too small means that an instance which is no smaller in any way was kept.

    Any other refusal stands: to skip what is too large would hide the cases that matter most.
    """
    accepted = defaultdict(set)
    for task in kept if refused else ():
        accepted[task.job.model.name].add(_extent(task))
    for task, reason in refused:
        own = _extent(task)
        if not any(own != it and all(map(le, own, it)) for it in accepted[task.job.model.name]):
            raise InputError(reason)
    return tuple(LeftOut(it.job.model.name, it.graph, it.job.k, why) for it, why in refused)


def _extent(task: Task) -> tuple[float, ...]:
    graph = task.graph
    n, m = (math.inf if each is None else each for each in (graph.n, graph.m))
    return task.job.k, n, m, graph.max_degree
