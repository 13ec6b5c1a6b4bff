"""Decides whether robots see each other only as hosts that appear (see docs/soundness.md)."""

from collections.abc import Iterator

from verifier.analyses.conditions import per_robot
from verifier.analyses.paths import paths
from verifier.analyses.references import Definitions, located, written_by_others
from verifier.analyses.symmetry import symmetry_obstacle
from verifier.engines.interface import Job, Placements
from verifier.ir import expressions as e
from verifier.ir.model import Model, Rule
from verifier.ir.spec import Bound, EventuallyAlways, Faultless
from verifier.ir.walk import is_static


def solo_obstacle(job: Job) -> str | None:
    """All conditions but one: that a fresh robot can dock is tried out on the graph at hand."""
    if job.system.in_rounds:
        return "the model is synchronous"
    if obstacle := symmetry_obstacle(job):
        return obstacle
    obstacles = [found for rule in job.model.rules for found in _rule_obstacles(rule)]
    obstacles += [
        f"`{array.name}`, on line {array.line} of the model, may depend on how a host got there"
        for array, value in host_cells(job.model).items()
        if value is None
    ]
    obstacles += _spec_obstacles(job)
    if job.placement is not Placements.ALL:
        obstacles.append("it needs `--placement all`")
    return obstacles[0] if obstacles else None


def host_cells(model: Model) -> dict[e.Variable, e.Expr | None]:
    """The arrays that visitors touch, with the constant in all cells of any robot that docks."""
    visited: dict[e.Variable, None] = {}
    for rule in model.rules:
        names = Definitions(rule)
        for _, node in located(rule):
            if isinstance(node, e.Place) and not names.is_me(node.owner):
                visited[node.variable] = None
    return {array: _on_docking(model, array) for array in visited}


def _on_docking(model: Model, array: e.Variable) -> e.Expr | None:
    before = array.initial if is_static(array.initial) else None
    ends = [path for rule in model.rules for path in paths(rule, array, before)]
    if any(path.filled != before for path in ends if not path.docks):
        ends = [path for rule in model.rules for path in paths(rule, array, None)]
    values = {path.filled for path in ends if path.docks} or {before}
    return values.pop() if len(values) == 1 else None


def _rule_obstacles(rule: Rule) -> Iterator[str]:
    where = f"rule `{rule.name}`, on line {rule.line} of the model,"
    if rule.docked:
        yield f"{where} is for a docked robot"
    names = Definitions(rule)
    for line, node in located(rule):
        match node:
            case e.Domain.HERE:
                yield f"line {line} of the model reads `here`"
            case e.Entry(robot) if not names.is_me(robot):
                yield f"line {line} of the model reads another robot's `entry`"
            case e.Place(owner, _, index) if not (names.is_me(owner) or names.is_me(index)):
                yield f"line {line} of the model touches more of a host than its `[me]` cells"
    ends = paths(rule)
    if any(path.docks and path.halts for path in ends):
        yield f"{where} can dock and halt in one step"
    if any(path.docks and not path.wins for path in ends):
        yield f"{where} can dock without winning the MUTEX in that step"
    if any(path.wins and not path.docks for path in ends):
        yield f"{where} can win the MUTEX without docking in that step"


def _spec_obstacles(job: Job) -> Iterator[str]:
    shared = written_by_others(job.model)
    for spec in job.specs:
        for clause in (clause for claim in spec.properties for clause in claim.clauses):
            if isinstance(clause, Bound | Faultless):
                continue
            where = f"line {clause.line} of spec {spec.name}"
            form = None if isinstance(clause, EventuallyAlways) else per_robot(clause)
            if form is None:
                yield f"{where} cannot be judged one robot at a time"
            elif read := sorted(variable.name for variable in form.reads_of(shared)):
                yield f"{where} reads `{read[0]}`, which other robots write"
