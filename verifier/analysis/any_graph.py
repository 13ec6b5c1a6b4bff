"""Decides whether a job can be checked on a graph that is grown as the robots explore it."""

from dataclasses import astuple

from verifier.analysis.facts import Fact, facts_of
from verifier.analysis.reductions import LAZY_PORTS
from verifier.environment.frozen import dataclass
from verifier.ir import expressions as e
from verifier.ir.job import Job
from verifier.ir.sizes import MAX_STORED, Sizes, check_fits
from verifier.ir.spec import Bound, Reachable
from verifier.ir.walk import walk

_MOST_FORMS = 64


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
    def grows(self) -> bool:
        return bool(self.per_node or self.per_edge)

    @property
    def never_shrinks(self) -> bool:
        """Whether no node of degree 1 or more lowers it, taking half of each of its edges."""
        return self.per_edge >= 0 and self.per_edge + 2 * self.per_node >= 0


def linear_forms(limit: e.Expr, sizes: Sizes) -> tuple[Linear, ...]:
    """The forms of which a static expression is the least, for the k and Δ of `sizes`, if any."""
    if not reads_graph_size(limit):
        return (Linear(sizes.value(limit)),)
    match limit:
        case e.Size():
            return (Linear(per_node=1) if limit is e.Size.N else Linear(per_edge=1),)
        case e.Unary(e.UnaryOp.NEGATE, operand):
            return _scaled(linear_forms(operand, sizes), -1)
        case e.Binary(e.BinaryOp.MULTIPLY, left, right):
            for factor, other in (left, right), (right, left):
                if not reads_graph_size(factor):
                    return _scaled(linear_forms(other, sizes), sizes.value(factor))
        case e.Binary(e.BinaryOp.ADD | e.BinaryOp.SUBTRACT | e.BinaryOp.MIN as op, left, right):
            first, second = linear_forms(left, sizes), linear_forms(right, sizes)
            if op is e.BinaryOp.MIN:
                return first and second and first + second
            second = _scaled(second, 1 if op is e.BinaryOp.ADD else -1)
            if len(first) * len(second) <= _MOST_FORMS:
                return tuple(one.plus(other) for one in first for other in second)
    return ()


def _scaled(forms: tuple[Linear, ...], factor: int) -> tuple[Linear, ...]:
    """A negative factor would make the greatest of the least."""
    fits = factor >= 0 or len(forms) == 1
    return tuple(Linear().plus(form, factor) for form in forms if fits)


def reads_graph_size(root: object) -> bool:
    return any(node in (e.Size.N, e.Size.M) for node in walk(root))


def growth_obstacle(job: Job, sizes: Sizes) -> str | None:
    if obstacle := LAZY_PORTS.obstacle(job) or facts_of(job).obstacle(
        Fact.GRAPH_SIZE_UNKNOWN, Fact.SPEC_IGNORES_GRAPH
    ):
        return obstacle
    check_fits(job.model, job.specs, sizes)  # only now: no real graph need have this n and m
    for spec in job.specs:
        for clause in (clause for prop in spec.properties for clause in prop.clauses):
            where = f"line {clause.line} of spec {spec.name}"
            if isinstance(clause, Reachable):
                return f"{where} asks for a run on each graph, and growing one finds it on some"
            if not isinstance(clause, Bound):
                if reads_graph_size(clause):
                    return f"{where} reads n or m, which only a bound may"
            elif problem := _limit_problem(linear_forms(clause.limit, sizes)):
                return f"the bound on {where} {problem}"
    return None


def _limit_problem(forms: tuple[Linear, ...]) -> str | None:
    if not forms:
        return "is not linear in n and m, nor the least of some that are"
    if not all(form.never_shrinks for form in forms):
        return "falls as a graph grows"
    if any(max(map(abs, astuple(form))) > MAX_STORED for form in forms if form.grows):
        return "has a term that passes 2^30"
    return None
