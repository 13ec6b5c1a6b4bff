"""Decides from the IR which orderings a job allows. docs/z3.md has the arguments."""

from collections import defaultdict
from dataclasses import dataclass

from verifier.engines.interface import Job, Ports, Reduce, Reduction
from verifier.facts.references import Definitions
from verifier.ir import expressions as e
from verifier.ir.model import Assign, Model
from verifier.ir.spec import Eventually
from verifier.ir.walk import is_static, walk
from verifier.reductions.robot_symmetry import ROBOT_SYMMETRY


@dataclass(frozen=True)
class Orderings:
    robots: Reduction
    nodes: Reduction
    steps: Reduction


def orderings_for(job: Job) -> Orderings:
    def decide(name: str, obstacle: str | None, why: str) -> Reduction:
        if job.reduce is Reduce.NONE:
            obstacle = "--reduce none"
        return Reduction(name, obstacle is None, obstacle or why)

    return Orderings(
        decide(
            "robot symmetry", ROBOT_SYMMETRY.obstacle(job), "labels are only compared for equality"
        ),
        decide("graph symmetry", _node_obstacle(job), "nodes are only compared for equality"),
        decide("parallel steps", _step_obstacle(job), "steps that share no data commute"),
    )


def shared_variables(model: Model) -> set[e.Variable]:
    """Those in which one visitor's write can matter to another, or to whether the owner may act.

    That leaves out an array that visitors and guards only ever index by `me`.
    """
    shared = set()
    for rule in model.rules:
        names = Definitions(rule)
        visited = [place for place in _places(rule.body) if not names.is_me(place.owner)]
        shared |= {p.variable for p in visited + _places(rule.guard) if not names.is_me(p.index)}
    return shared


def latched_variables(model: Model) -> set[e.Variable]:
    """Those in which the rules only ever store one constant, so that no change is undone."""
    stored: dict[e.Variable, set[e.Expr]] = defaultdict(set)
    for node in walk(model.rules):
        if isinstance(node, Assign):
            stored[node.place.variable].add(node.value)
    return {each for each, values in stored.items() if len(values) == 1 and is_static(*values)}


def _places(root: object) -> list[e.Place]:
    return [node for node in walk(root) if isinstance(node, e.Place)]


def _node_obstacle(job: Job) -> str | None:
    if job.ports is Ports.GIVEN:
        return "the ports are given"
    return "the placement is given" if isinstance(job.placement, tuple) else None


def _step_obstacle(job: Job) -> str | None:
    if job.system.in_rounds:
        return "the model is synchronous"
    if job.reduce is Reduce.SYMMETRY:
        return "--reduce symmetry"
    for spec in job.specs:
        for clause in (clause for claim in spec.properties for clause in claim.clauses):
            if isinstance(clause, Eventually) and not _never_falls(clause.condition):
                return f"what line {clause.line} of spec {spec.name} waits for may come and go"
    return None


def _never_falls(expr: e.Expr) -> bool:
    """Whether the value never faults, and no step makes it smaller (or false again)."""
    match expr:
        case e.Observe(e.Attribute.DOCKED | e.Attribute.HALTED | e.Attribute.MOVES, e.Local()):
            return True  # the IR has no statement that undoes any of them
        case e.Binary(e.BinaryOp.AND | e.BinaryOp.OR, left, right):
            return _never_falls(left) and _never_falls(right)
        case e.Binary(e.BinaryOp.LESS | e.BinaryOp.AT_MOST, left, right) if _is_fixed(left):
            return _never_falls(right)
        case e.Quantified(body=body):
            return _never_falls(body)
    return _is_fixed(expr)


def _is_fixed(expr: e.Expr) -> bool:
    return is_static(expr) and not {e.BinaryOp.DIVIDE, e.BinaryOp.MODULO} & set(walk(expr))
