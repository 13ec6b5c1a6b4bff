"""Decides from the IR which orderings a job allows. docs/z3.md has the arguments."""

from dataclasses import dataclass

from verifier.analyses.symmetry import symmetry_obstacle
from verifier.engine.interface import Job, Ports, Reduce, Reduction
from verifier.ir import expressions as e
from verifier.ir.model import Timing
from verifier.ir.ranges import counter_of
from verifier.ir.spec import Clause, Eventually
from verifier.ir.walk import is_static, walk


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
        decide("robot symmetry", symmetry_obstacle(job), "labels are only compared for equality"),
        decide("graph symmetry", _node_obstacle(job), "nodes are only compared for equality"),
        decide("step order", _step_obstacle(job), "steps that share no data reach the same state"),
    )


def _clauses(job: Job) -> list[Clause]:
    return [clause for claim in job.properties for clause in claim.clauses]


def _node_obstacle(job: Job) -> str | None:
    if job.ports is Ports.GIVEN:
        return "the ports are given"
    if isinstance(job.placement, tuple):
        return "the placement is given"
    for clause in _clauses(job):
        if any(map(_tells_nodes_apart, walk(clause))):
            return f"line {clause.line} of the spec uses a node's number"
    return None


def _is_node(expr: e.Expr) -> bool:
    match expr:
        case e.Observe(e.Fact.NODE) | e.Local(_, e.Kind.NODE):
            return True
        case e.Conditional(_, then, otherwise):
            return _is_node(then) or _is_node(otherwise)
    return False


def _tells_nodes_apart(part: object) -> bool:
    match part:
        case e.Binary(e.BinaryOp.EQUAL | e.BinaryOp.UNEQUAL, a, b) | e.Conditional(_, a, b):
            return _is_node(a) != _is_node(b)
        case e.Binary(_, left, right):
            return _is_node(left) or _is_node(right)
        case e.Unary(_, operand):
            return _is_node(operand)
        case e.NodeDegree(node):
            return not _is_node(node)
    return False


def _step_obstacle(job: Job) -> str | None:
    if job.model.timing is Timing.SYNC:
        return "the model is synchronous"
    if job.reduce is Reduce.SYMMETRY:
        return "--reduce symmetry"
    for clause in _clauses(job):
        if isinstance(clause, Eventually) and not _never_falls(clause.condition):
            return f"what line {clause.line} of the spec waits for may come and go"
    return None


def _never_falls(expr: e.Expr) -> bool:
    """Whether the value never faults, and no step makes it smaller (or false again)."""
    match expr:
        case e.Observe(e.Fact.DOCKED | e.Fact.HALTED, e.Local()):
            return True  # the IR has no statement that undoes either
        case e.Binary(e.BinaryOp.AND | e.BinaryOp.OR, left, right):
            return _never_falls(left) and _never_falls(right)
        case e.Binary(e.BinaryOp.LESS | e.BinaryOp.AT_MOST, left, right) if _is_fixed(left):
            return _never_falls(right)
        case e.Quantified(body=body):
            return _never_falls(body)
        case e.Observe(_, e.Local()):
            return counter_of(expr) is not None
    return _is_fixed(expr)


def _is_fixed(expr: e.Expr) -> bool:
    return is_static(expr) and not {e.BinaryOp.DIVIDE, e.BinaryOp.MODULO} & set(walk(expr))
