"""Tells the labels that robots have stored from those that refer to a robot."""

from collections.abc import Iterator

from verifier.facts.fact import Breach, Fact
from verifier.facts.references import Definitions, located
from verifier.ir import expressions as e
from verifier.ir.model import Assign, Model, Push, Rule
from verifier.ir.spec import Clause, Spec


def breaches(model: Model, specs: tuple[Spec, ...]) -> Iterator[Breach]:
    for variable in model.variables:
        where = f"`{variable.name}`, on line {variable.line} of the model,"
        if variable.shape is e.Shape.ARRAY:
            yield Breach(Fact.NO_ROBOT_ARRAYS, f"{where} has a cell for each robot", variable.line)
        if variable.element.kind is e.Kind.ROBOT:
            yield Breach(Fact.NO_STORED_LABELS, f"{where} holds a label", variable.line)
    for rule in model.rules:
        yield from _within("the model", rule)
    for spec in specs:
        for clause in (clause for each in spec.properties for clause in each.clauses):
            yield from _within(f"spec {spec.name}", clause)


def _within(where: str, root: Rule | Clause) -> Iterator[Breach]:
    names = Definitions(root)

    def sources(expr: e.Expr | None) -> list[e.Expr]:
        """The expressions of which it may have the value."""
        match resolved := names.resolve(expr):
            case e.Conditional(_, then, otherwise):
                return sources(then) + sources(otherwise)
            case e.Extreme(body=e.Label(robot), kind=e.Kind.ROBOT, otherwise=otherwise):
                return sources(robot) + sources(otherwise)
            case None | e.Literal(e.NONE):
                return []
        return [resolved]

    def may_refer(expr: e.Expr) -> bool:
        return any(map(_is_reference, sources(expr)))

    def may_be_data(expr: e.Expr | None) -> bool:
        return not all(map(_is_reference, sources(expr)))

    for line, node in located(root):
        match node:
            case e.Label(robot) if may_refer(robot):
                what = "orders robots by their own labels, or uses one as a number"
            case Assign(_, value) | Push(_, value) if may_refer(value):
                what = "stores a robot's own label after the start"
            case e.Binary(_, left, right) if (may_refer(left) and may_be_data(right)) or (
                may_refer(right) and may_be_data(left)
            ):
                what = "compares a stored label with a robot's own"
            case e.Place(_, e.Variable(shape=e.Shape.ARRAY), index) if may_be_data(index):
                what = "indexes by a stored label"
            case e.Place(robot) | e.Entry(robot) | e.Observe(_, robot) if may_be_data(robot):
                what = "looks a robot up by a stored label"
            case _:
                continue
        yield Breach(Fact.STORED_LABELS_APART, f"line {line} of {where} {what}", line)


def _is_reference(expr: e.Expr) -> bool:
    """A local that no `let` defines is a MUTEX's winner, or ranges over a domain."""
    return expr in (e.Sense.ME, e.Sense.HOST) or (
        isinstance(expr, e.Local) and expr.kind is e.Kind.ROBOT
    )
