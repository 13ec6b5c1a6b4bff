"""Decides whether a job can be checked on a graph that is grown as a robot explores it."""

from dataclasses import dataclass

from verifier.engines.interface import Job, Reduce
from verifier.facts import Fact, facts_of
from verifier.ir import expressions as e
from verifier.ir.sizes import Sizes
from verifier.ir.spec import Bound, Reachable
from verifier.ir.walk import walk
from verifier.reductions.solo import SOLO


@dataclass(frozen=True)
class Linear:
    """constant + per_node * n + per_edge * m"""

    constant: int = 0
    per_node: int = 0
    per_edge: int = 0

    def plus(self, other: "Linear", times: int = 1) -> "Linear":
        return Linear(
            self.constant + times * other.constant,
            self.per_node + times * other.per_node,
            self.per_edge + times * other.per_edge,
        )

    @property
    def never_shrinks(self) -> bool:
        """Whether no node of degree 1 or more lowers it, taking half of each of its edges."""
        return self.per_edge >= 0 and self.per_edge + 2 * self.per_node >= 0


def linear(limit: e.Expr, sizes: Sizes) -> Linear | None:
    """A static expression as a function of n and m, for the k and Δ of `sizes`."""
    if not reads_graph_size(limit):
        return Linear(sizes.value(limit))
    match limit:
        case e.Size():
            return Linear(per_node=1) if limit is e.Size.N else Linear(per_edge=1)
        case e.Unary(e.UnaryOp.NEGATE, operand):
            inner = linear(operand, sizes)
            return inner and Linear().plus(inner, -1)
        case e.Binary(e.BinaryOp.ADD | e.BinaryOp.SUBTRACT as op, left, right):
            first, second = linear(left, sizes), linear(right, sizes)
            return first and second and first.plus(second, 1 if op is e.BinaryOp.ADD else -1)
        case e.Binary(e.BinaryOp.MULTIPLY, left, right):
            for factor, other in (left, right), (right, left):
                if not reads_graph_size(factor) and (scaled := linear(other, sizes)):
                    return Linear().plus(scaled, sizes.value(factor))
    return None


def reads_graph_size(root: object) -> bool:
    return any(node in (e.Size.N, e.Size.M) for node in walk(root))


def growth_obstacle(job: Job, sizes: Sizes) -> str | None:
    if job.reduce is not Reduce.AUTO:
        return "it needs `--reduce auto`"
    if obstacle := facts_of(job).obstacle(Fact.GRAPH_SIZE_UNKNOWN, Fact.SPEC_IGNORES_GRAPH):
        return obstacle
    if obstacle := SOLO.obstacle(job):
        return f"it needs the solo reduction, and {obstacle}"
    for spec in job.specs:
        for clause in (clause for prop in spec.properties for clause in prop.clauses):
            where = f"line {clause.line} of spec {spec.name}"
            if isinstance(clause, Reachable):
                return f"{where} asks for a run on each graph, and growing one finds it on some"
            if not isinstance(clause, Bound):
                if reads_graph_size(clause):
                    return f"{where} reads n or m, which only a bound may"
            elif not ((form := linear(clause.limit, sizes)) and form.never_shrinks):
                return f"the bound on {where} is not linear in n and m, or falls as a graph grows"
    return None
