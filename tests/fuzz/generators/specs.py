"""Generates a spec for a model. It is short, since what a spec names is kept from reductions."""

import re
from dataclasses import replace

from tests.fuzz.generators.expressions import Scope
from tests.fuzz.generators.variables import PHASE

_BY_INSTANCE = "{} + F", "{} + D - L", "2 * D + 1", "(k - F) * L", "if L > 1 then {} else D + F"


def generate_spec(model_scope, *, is_sync, per_robot=False, sizeless=False, goals=False):
    """`per_robot` keeps to what the solo reduction takes, and `sizeless` to what any:D does.

    With `goals`, it mostly asks for what must come true.
    """
    random, variables = model_scope.random, model_scope.variables
    variables += model_scope.ghosts * 2
    outside = Scope(
        random,
        tuple(random.sample(variables, min(len(variables), random.randint(1, 3)))),
        owners=(),
        atoms={"int": () if sizeless else ("n", "m", "Δ"), "counter": ("rounds",) * is_sync},
        domains=()
        if per_robot
        else (
            "robots",
            "robots",
            "robots",
            "ports",
            *["nodes"] * (not sizeless),
            *{"range"} & {*model_scope.domains},
        ),
        ordering=0 if per_robot else random.choice((0, 0, 0, model_scope.ordering, 0.1)),
        risk=model_scope.risk,
        in_spec=True,
        sizeless=sizeless,
        labels=model_scope.labels,
        features=model_scope.features - {"asking"},
    )
    lines, outside = outside.with_functions()
    one = outside.meeting("r")
    kinds = [_invariant, _invariant, _eventually, _eventually, _eventually, _memory, _time]
    kinds += [_reachable] * 2 * (not sizeless) + [_rounds] * is_sync
    kinds = [_eventually] * 6 + [_time] if goals else kinds
    has_phase = PHASE in variables
    for number, kind in enumerate(random.sample(kinds, random.randint(1 + goals, 3))):
        # Most conditions are settled in the first state, so these look only at later ones.
        late = one.pick(
            "docked(r)", has_phase and "r.phase != start", "moves(r) > 0", "r.entry >= 0"
        )
        late = f"honest(r) and {late}" if one.tries("byzantine", 0.7) else late
        lines.append(kind(one, late, per_robot).replace("NAME", f"p{number}"))
    numbers = [each for each in variables if (each.type, each.shape) == ("int", "single")]
    numbers = [each for each in numbers if each.role != "board"]
    lines += _later_measures(one, is_sync)
    if numbers and one.chance(0.4):
        number = one.pick(*numbers)
        owner = "" if "global" in number.role else "r."
        limit = one.pick("-2", "-1", "0", "1", "2", "k", "70")
        lines.append(f"bound stored: {owner}{number.name} <= {limit}")
    if one.chance(0.3 if goals else 0.75):
        limit = one.pick(*"12346", "2 * k", "m", "const", "min(2 * m, 3 * k)")
        lines.append(
            f"bound steps: moves(r) <= {limit}".replace("const", "most\nconst most = k + 1")
        )
    return "\n".join(("spec drawn", *lines, ""))


def with_open_limits(random, sources):
    """Some bounds become a `measure`, or get L, F or D. Only a job that resolves those takes it."""

    def opened(bound):
        name, measure, limit = bound.groups()
        if random.random() < 0.2:
            return f"measure {name}: {measure}"
        if random.random() < 0.8:
            return bound[0]
        limit = random.choice(_BY_INSTANCE).format(limit)
        if random.random() < 0.3:
            return f"const {name}_limit = {limit}\nbound {name}: {measure} <= {name}_limit"
        return f"bound {name}: {measure} <= {limit}"

    drawn = re.sub(r"(?m)^bound (\w+): (.*) <= (.*)$", opened, sources.specs[0])
    return replace(sources, specs=(drawn, *sources.specs[1:]))


def _later_measures(one, is_sync):
    if one.tries("measures", 0.3):
        yield f"bound in_all: total moves <= {one.pick('2', '4', '2 * k', 'sqrt(30 * k)')}"
    if one.tries("measures", 0.3):
        yield f"bound settled: docking time <= {one.pick(*'12358')}"
    if one.tries("boards", 0.4):
        yield f"bound chalk: board_bits <= {one.pick('1', '2', '20', '20')}"
    if is_sync and one.tries("coins", 0.6):
        yield f"bound mean: expected rounds <= {one.pick('2', '3', '6', '50', '50')}"


def _pair(one, late):
    """Something of two robots at once."""
    two = one.meeting("q")
    met = two.pick(
        "node(r) == node(q)",
        "node(r) != node(q)",
        "not docked(q)",
        "crashed(q)",
        not two.sizeless and f"distance(node(r), node(q)) {two.pick('> 1', '== 1', '== 2')}",
        "docked(q) and node(r) == node(q)",
        "moves(q) > 1",
        "q.entry >= 0",
    )
    return f"r != q and {late} and {met}", two.of("bool")


def _on_nodes(one, late):
    """As a dominating set is stated."""
    near = f"distance(node(r), v) {one.pick('<= 1', '== 0', '== 2')}"
    nodes = f"v in nodes where degree(v) {one.pick('> 0', '> 1', '!= 2')}"
    return f"{one.pick('forall', 'exists')} {nodes}: exists r in robots: {late} and {near}"


def _invariant(one, late, per_robot):
    condition = one.pick(
        one.variables and (lambda: f"forall r in robots: {late} implies {one.stored_test()}"),
        lambda: f"forall r in robots: {late} implies {one.of('bool')}",
        lambda: f"forall r in robots: {late} implies {one.of('bool')} or {one.of('bool', 1)}",
        not per_robot and (lambda: f"{one.pick('forall', 'exists')} r in robots: {one.of('bool')}"),
        *[lambda: "forall r, q in robots: {} implies {}".format(*_pair(one, late))]
        * 2
        * (not per_robot),
    )
    if one.chance(0.06):  # no two are docked on one node, or what is easily taken for that
        other = one.pick("docked(q)", "docked(q)", "not docked(q)", "halted(q)", "moves(q) > 0")
        condition = (
            f"forall r, q in robots: r == q or not (docked(r) and {other}) or node(r) != node(q)"
        )
    return f"invariant NAME: {condition}" + "\nfaultless NAME" * one.chance(0.15)


def _reachable(one, late, per_robot):
    if per_robot:
        one = replace(
            one,
            risk=0,
            functions=(),
            variables=tuple(v for v in one.variables if v.shape in ("single", "array")),
        )
    return "reachable NAME: " + one.pick(
        one.variables and (lambda: f"exists r in robots: {late} and {one.stored_test()}"),
        lambda: f"exists r in robots: {late} and {one.of('bool')}",
        not per_robot and (lambda: f"forall r in robots: {late} and {one.of('bool')}"),
        not per_robot and (lambda: _on_nodes(one, late)),
        not per_robot and (lambda: "exists r, q in robots: {} and {}".format(*_pair(one, late))),
    )


def _eventually(one, late, per_robot):
    form = one.pick("eventually", "eventually always")
    resting = "forall r in robots: docked(r) or halted(r)" + one.pick(" or crashed(r)", " ")
    if per_robot:
        return f"{form} NAME: {resting}"
    return f"{form} NAME: " + one.pick(
        resting,
        f"forall r in robots: {late} or docked(r)",
        f"exists r in robots: {late}",
        not one.sizeless and (lambda: _on_nodes(one, late)),
        f"(count r in robots: {late}) >= {one.pick('2', 'k - 1')}",
        lambda: f"{one.pick('forall', 'exists')} r in robots: {late} and {one.of('bool')}",
        lambda: f"forall r in robots: docked(r) or {one.of('bool')}",
        lambda: "exists r, q in robots: {} and {}".format(*_pair(one, late)),
    )


def _memory(one, late, per_robot):
    return one.pick(
        f"bound NAME: bits(r) <= {one.pick('6', '3 * k + 2', '60', '60')}",
        f"bound NAME: bits(r) <= {one.pick('12', '60')}",
        f"invariant NAME: forall r in robots: {late} implies bits(r) <= {one.pick(*'3579')}",
        not per_robot and "reachable NAME: exists r, q in robots: bits(r) > bits(q)",
    )


def _time(one, late, per_robot):
    if per_robot and one.chance(0.8):
        return _memory(one, late, per_robot)
    return f"bound NAME: time <= {one.pick(*'12346')}"


def _rounds(one, late, per_robot):
    return f"bound NAME: rounds <= {one.pick(*'1248')}"
