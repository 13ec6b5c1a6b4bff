"""Hypothesis strategies for the source of small well-typed models, with specs, and jobs on them.

Each example comes from one seed. It does not shrink, but the examples differ far more than those
that Hypothesis would build choice by choice.
"""

from dataclasses import dataclass, replace
from random import Random
from textwrap import indent

from hypothesis import strategies as st

from tests.jobs import job
from tests.random_expressions import PHASES, Expressions, Variable
from verifier.engines.reference.interpreter import Interpreter
from verifier.engines.reference.space import Space, placements

GRAPHS = "path:2", "path:3", "ring:3", "star:4", "path:4", "paw", "ring:4"

PHASE = Variable("phase", f"{{{', '.join(PHASES)}}} = start", "phase")
VARIABLES = (
    Variable("flag", "bool = false", "bool"),
    Variable("lit", "bool = true", "bool"),
    Variable("tally", "0..2 = 0", "int"),
    Variable("back", "port = -1", "port"),
    Variable("friend", "robot? = none", "robot"),
    Variable("leader", "robot = me", "robot"),
    Variable("met", "array[robot] of bool = false", "bool", "array"),
    Variable("doors", "array[robot] of port = -1", "port", "array"),
    Variable("peers", "array[robot] of robot? = none", "robot", "array"),
    Variable("trail", "stack[k - 1] of port", "port", "stack", "k - 1"),
    Variable("names", "stack[1] of robot?", "robot", "stack", "1"),
    Variable("signs", "stack[2] of bool", "bool", "stack", "2"),
)
MAILBOX = "var mail: array[robot] of bool = false"


@dataclass(frozen=True)
class Sources:
    model: str
    spec: str

    def __repr__(self):
        return f"\n{self.model}\n{self.spec}"

    def job(self, graph, k, **options):
        """With the shipped dispersion spec too."""
        return job(self.model, graph, k, [self.spec, "dispersion"], **options)


def models(timing=None):
    """Sources over the whole language. `timing` is "async" or "sync", or else either."""
    return _seeds().map(lambda random: random_model(random, timing))


def solo_models():
    """Sources that meet every condition of the solo reduction."""
    return _seeds().map(random_solo_model)


@st.composite
def small_jobs(draw, sources, most_states=400, **options):
    """Jobs with k <= 3 and n <= 4, made smaller until they have at most so many states."""
    drawn, graph = draw(sources), draw(_seeds()).choice(GRAPHS)
    for name, k in (graph, 3), ("path:3", 3), (graph, 2), ("path:2", 2):
        candidate = drawn.job(name, k, **options)
        if k <= candidate.graph.n and _has_at_most(candidate, most_states):
            return candidate
    return drawn.job(graph, 1, **options)


def _seeds():
    return st.randoms(use_true_random=True)


def _has_at_most(job, most_states):
    space = Space(Interpreter(job.model, job.graph, job.k, job.system))
    for placement in placements(job, job.graph.n):
        space.number(space.interpreter.initial(placement))
    for number, _ in enumerate(space.robots):  # the list grows meanwhile
        space.transitions(number)
        if len(space.robots) > most_states:
            return False
    return True


def _block(*statements):
    return "{\n" + indent("".join(f"{each}\n" for each in statements if each), "  ") + "}"


def _surroundings(random, **options):
    variables = PHASE, *random.sample(VARIABLES, random.randint(1, 3))
    atoms = {"robot": ("me",), "int": ("degree", "entry"), "bool": ("occupied",)}
    return Expressions(random, variables, atoms=atoms, risk=random.choice((0, 0, 0.15)), **options)


class _Writer:
    """The statements of one model. Only a rule's last statement changes the phase."""

    def __init__(self, outside, is_solo=False):
        self.outside, self.is_solo = outside, is_solo
        self.terminates = outside.chance(0.55)
        self.actions = []

    def meet(self, view, robot):
        if self.is_solo:
            return replace(view, mailboxes=(f"{robot}.mail[me]",)).given("robot", robot)
        return view.meeting(robot)

    def effects(self, view, depth=1):
        count = view.random.choice((0, 1, 1, 2))
        return "\n".join(self.effect(view, depth) for _ in range(count))

    def effect(self, view, depth):
        if depth == 0 or view.chance(0.5):
            return self.write(view)
        return view.pick(
            lambda: f"if {view.of('bool')} {_block(self.effect(view, depth - 1))}",
            lambda: self.branches(view, lambda: self.write(view)),
            lambda: f"if occupied {_block(self.write(self.meet(view, 'host')))}",
            lambda: self.let(view),
            lambda: self.call(view),
            not self.is_solo and (lambda: self.loop(view, view.pick(*view.domains))),
        )

    def branches(self, view, body):
        middle = f" else if {view.of('bool', 1)} {_block(body())}" if view.chance(0.2) else ""
        return f"if {view.of('bool')} {_block(body())}{middle} else {_block(body())}"

    def loop(self, view, domain):
        name = view.fresh()
        return f"for {name} in {domain} {_block(self.effect(view.within(name, domain), 0))}"

    def let(self, view):
        name, type = view.fresh(), view.pick("int", "bool")
        use = self.write(view.given(type, name, name))
        return f"if true {_block(f'let {name} = {view.of(type)}', use)}"

    def call(self, view):
        name, robot = f"act{len(self.actions)}", view.pick(*view.owners, "me.")[:-1]
        inner = self.outside.given("int", "amount")
        if self.is_solo:
            robot, inner = view.index(), inner.given("robot", "other")
        else:
            inner = inner.meeting("other")
        self.actions.append(f"action {name}(other: robot, amount: int) {_block(self.write(inner))}")
        return f"{name}({robot}, {view.of('int', 1)})"

    def write(self, view):
        if view.mailboxes and view.chance(0.5):
            return f"{view.mailboxes[0]} := {view.pick('true', lambda: view.of('bool', 1))}"
        variable = view.random.choice(view.variables[1:])
        place, value = view.place(variable), self.storable(view, variable)
        if variable.shape == "array" and view.chance(0.15):
            return f"{place.partition('[')[0]} := {value}"
        if variable.shape != "stack":
            return f"{place} := {value}"
        push = f"depth({place}) < {variable.limit}", f"push({place}, {value})"
        guard, change = view.pick(push, push, (f"depth({place}) > 0", f"pop({place})"))
        return change if view.chance(view.risk) else f"if {guard} {{ {change} }}"

    def storable(self, view, variable):
        value = view.of(variable.type)
        if view.chance(view.risk):
            return value
        if variable.name == "leader":
            return view.index()
        if variable.type == "port":
            return view.pick("entry", f"{value} % degree")
        return f"{value} % 3" if variable.type == "int" else value

    def move(self, view):
        port = view.pick("(entry + 1)", "(entry + 1)", lambda: view.of("int"))
        return f"move {port}" if view.chance(view.risk) else f"move {port} % degree"

    def race(self, view):
        name = f"winner{view.fresh()}"
        lost = self.meet(view, name)
        if self.is_solo:
            won = _block("dock", view.chance(0.5) and "phase := last")
        else:
            docks = not view.chance(0.1) and "dock"
            won = _block(docks, self.effects(view), view.chance(0.15) and "halt")
        otherwise = _block(self.effects(lost), view.chance(0.8) and self.move(lost))
        return f"let {name} = mutex()\nif {name} == me {won} else {otherwise}"

    def ending(self, view, depth=1):
        """Moves at most once, unless the model takes risks."""
        if view.chance(view.risk / 2):
            return f"{self.move(view)}\nif {view.of('bool')} {{ {self.move(view)} }}"
        if view.chance(0.1):
            return view.pick("halt", f"{self.move(view)}; halt")
        if depth and view.chance(0.25):
            return self.branches(view, lambda: self.ending(view, 0))
        return self.move(view) if view.chance(0.75) else ""

    def rule(self, name, phase, guard, *body, then=None, docked=False):
        """In a model that terminates, the phase only advances, and no rule fires in the last."""
        later = PHASES[PHASES.index(phase) + 1 :] if self.terminates else PHASES
        then = then or self.outside.random.choice(later[:1] + later)
        guard = f"phase == {phase}" + (f" and {guard}" if guard else "")
        return f"{'docked ' * docked}rule {name} when {guard} {_block(*body, f'phase := {then}')}"

    def wanderer(self, name, phase):
        view = self.outside
        guard = view.pick("occupied", "true", "true", lambda: view.of("bool"))
        view = self.meet(view, "host") if guard == "occupied" or view.chance(view.risk) else view
        return self.rule(name, phase, guard, self.effects(view), self.ending(view))

    def search(self, in_two_steps):
        """Rules that walk on until they win a node. With no detours, three robots disperse."""
        view = self.outside

        def visit(view):
            onward = "move (entry + 1) % degree"
            if view.chance(0.4):
                detour = _block(self.write(view), "move entry % degree")
                onward = f"if {view.of('bool', 1)} {detour} else {_block(onward)}"
            return self.effects(view), onward

        lost = _block(*visit(self.meet(view, "winner")))
        race = f"let winner = mutex()\nif winner == me {{ dock }} else {lost}"
        rules = [
            self.rule("visit", "start", "occupied", *visit(self.meet(view, "host")), then="start")
        ]
        if in_two_steps:
            rules.append(self.rule("approach", "start", "not occupied", then="middle"))
            rules.append(self.rule("race", "middle", "", race, then="start"))
        else:
            rules.append(self.rule("race", "start", "not occupied", race, then="start"))
        if view.chance(0.25):
            guard, body = view.of("bool"), (self.effects(view), self.ending(view))
            rules.append(self.rule("stray", "start", guard, *body, then="start"))
        return rules

    def phases(self):
        return PHASES[:2] if self.terminates else PHASES

    def source(self, header, rules):
        declarations = (f"var {each.name}: {each.declaration}" for each in self.outside.variables)
        return "\n".join(("model drawn", *header, *declarations, *self.actions, *rules, ""))


def random_model(random: Random, timing=None):
    timing = timing or random.choice(("async", "sync"))
    domains = random.choice((("robots",), ("here", "here", "robots")))
    view = _surroundings(random, labels=random.random() < 0.3, domains=domains)
    header = [f"timing {timing}"]
    if timing == "sync":
        header.append(f"mutex {view.pick('any', 'any', 'lowest-label', 'lowest-port')}")
    if view.chance(0.25):
        header += "knows n, m, Δ", "const spare = m - n + 1"
        view = view.given("int", view.pick("n", "Δ", "spare"))
    writer = _Writer(view)
    if view.chance(0.45):
        rules = writer.search(in_two_steps=timing == "async" and view.chance(0.3))
        if view.chance(0.3):
            rules.append(writer.rule("serve", "start", "", writer.effect(view, 1), docked=True))
    else:
        rules = _any_rules(writer, timing)
    return Sources(writer.source(header, rules), _spec(view, timing == "sync", is_solo=False))


def _any_rules(writer, timing):
    view, random = writer.outside, writer.outside.random

    def phase():
        return random.choice(writer.phases())

    rules = [writer.wanderer(f"go{index}", each) for index, each in enumerate(writer.phases())]
    if view.chance(0.8):
        guard = "" if view.chance(0.3 if timing == "async" else 0.1) else "not occupied"
        rules.append(writer.rule("race", phase(), guard, writer.race(view)))
    if view.chance(0.15):
        rules.append(writer.rule("grab", phase(), timing == "sync" and "not occupied", "dock"))
    if view.chance(0.4):
        ending = writer.move(view) if view.chance(view.risk) else view.chance(0.2) and "halt"
        body = writer.effect(view, 1), ending
        rules.append(writer.rule("serve", writer.phases()[-1], "", *body, docked=True))
    if view.chance(0.3):
        rules[:1] = [
            writer.rule("settle", "start", "not occupied", writer.race(view)),
            writer.rule("go0", "start", "occupied", writer.move(view), then=_again(writer)),
        ]
    return rules


def _again(writer):
    return None if writer.terminates else "start"


def random_solo_model(random: Random):
    """Only visitors touch `mail`, each its own cell, and a robot docks exactly when it wins."""
    view = _surroundings(random, domains=("robots",))
    writer = _Writer(view, is_solo=True)
    rules = writer.search(view.chance(0.3)) if view.chance(0.55) else _solo_rules(writer)
    return Sources(writer.source(["timing async", MAILBOX], rules), _spec(view, False, True))


def _solo_rules(writer):
    view, random = writer.outside, writer.outside.random
    visiting = writer.meet(view, "host")
    body = writer.effects(visiting), writer.ending(visiting)
    rules = [
        writer.rule("approach", "start", "not occupied", then="middle"),
        writer.rule("race", "middle", "", writer.race(view), then=_again(writer)),
        writer.rule("visit", "start", "occupied", *body),
    ]
    for index in range(random.choice((0, 1, 1, 2))):
        rules.append(writer.wanderer(f"go{index}", random.choice(writer.phases())))
    if not writer.terminates and view.chance(0.7):
        rules.append(writer.rule("again", "last", "", then="start"))
    return rules


def _spec(model_view, is_sync, is_solo):
    random = model_view.random
    outside = Expressions(
        random,
        model_view.variables,
        owners=(),
        atoms={"int": ("n", "m", "Δ"), "counter": ("rounds",) * is_sync},
        domains=() if is_solo else ("robots", "robots", "nodes"),
        labels=not is_solo and random.random() < 0.15,
        risk=model_view.risk,
        in_spec=True,
    )
    view = outside.meeting("r")
    stackless = tuple(each for each in view.variables if each.shape != "stack")
    faultless = replace(view, variables=stackless, risk=0) if is_solo else view

    def condition(*quantifiers):
        if not is_solo and view.chance(0.25):
            return f"{view.pick(*quantifiers)} r, q in robots: {view.meeting('q').of('bool')}"
        return f"{view.pick(*quantifiers)} r in robots: {view.of('bool')}"

    # Most random conditions are settled in the first state, so some look only at later ones.
    late = view.pick("docked(r)", "r.phase != start", "moves(r) > 0", "moves(r) > 1")
    over = view.pick("docked(r) or halted(r)", not is_solo and "r.phase != start or docked(r)")
    lines = [
        f"invariant always: {condition('forall', not is_solo and 'exists')}",
        f"invariant later: forall r in robots: {late} implies {view.of('bool')}",
        f"reachable seen: exists r in robots: {late} and {faultless.of('bool')}",
        f"eventually over: forall r in robots: {over}",
        not is_solo and f"eventually met: {condition('forall', 'exists')}",
        not is_solo and f"reachable once: {condition('forall', 'exists')}",
        f"invariant light: forall r in robots: bits(r) <= {random.randint(2, 12)}",
        not is_solo and "reachable grows: exists r, q in robots: bits(r) > bits(q)",
        f"bound memory: bits(r) <= {view.pick('6', '3 * k + 2', '40')}",
        is_sync and f"bound time: rounds <= {view.pick('1', '2', '3')}",
        "faultless later",
    ]
    kept = [line for line in lines if line and view.chance(0.5)]
    return "\n".join(("spec drawn", *kept, f"bound steps: moves(r) <= {view.pick(*'12235')}", ""))
