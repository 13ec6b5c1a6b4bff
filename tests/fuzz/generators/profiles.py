"""Generates a model with its spec. Each profile aims at some reduction, or at the edge of one."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache
from random import Random

from tests.fuzz.generators.expressions import Scope
from tests.fuzz.generators.procedures import Procedures
from tests.fuzz.generators.rules import Rules
from tests.fuzz.generators.specs import generate_spec
from tests.fuzz.generators.variables import (
    BOARDS,
    GHOSTS,
    IMPERSONAL,
    LABELS,
    MAILBOX,
    NAMELESS,
    PHASE,
    RESTLESS,
    SMALL,
    VARIABLES,
)
from tests.jobs import PAPER_MODELS, job
from verifier.analysis.reductions import SOLO, merge_moves
from verifier.language.library import load_model

NO_FEATURES = frozenset()


@dataclass(frozen=True)
class Sources:
    model: str
    specs: tuple[str, ...]  # a drawn one, and then the names of shipped ones

    def job(self, graph, k, **options):
        compiled = _compiled(self)
        unasked = job(compiled.model, graph, k, [], **options)
        return merge_moves(replace(unasked, specs=compiled.specs))


@lru_cache(maxsize=1)
def _compiled(sources):
    return job(sources.model, "path:2", 2, sources.specs)


def _scope(random, features, *more, among=VARIABLES, domains=("robots", "ports"), **options):
    variables = PHASE, *more, *random.sample(among, random.randint(1, 3 - len(more)))
    atoms = {"robot": ("me",), "int": ("degree", "entry"), "bool": ("occupied",)}
    if "byzantine" in features:
        atoms["bool"] = ()
    if "boards" in features:
        variables += tuple(random.sample(BOARDS, random.choice((1, 1, 2))))
    risk = random.choice((0, 0, 0, 0.1))
    domains += ("range",) * (random.random() < 0.3)
    scope = Scope(random, variables, atoms=atoms, domains=domains, risk=risk, **options)
    scope = replace(scope, features=features).sensing()
    if not scope.chance(0.3):
        return scope
    if scope.chance(0.4):  # a kind that leaves the reductions on
        return replace(scope, ghosts=(random.choice(GHOSTS[:3]),))
    ghosts = tuple(random.sample(GHOSTS, random.randint(1, 2)))
    return replace(scope, ghosts=ghosts, watches=scope.chance(0.6))


def _sources(rules, *headers, **spec_options):
    scope = rules.outside
    variables = *scope.variables, *[MAILBOX] * (rules.aloof and MAILBOX not in scope.variables)
    declarations = (each.source for each in (*variables, *scope.ghosts))
    headers += ("allows k > n",) * scope.chance(0.2) + ("placement rooted",) * scope.chance(0.05)
    headers += (f"crashes {scope.pick('1', 'k - 1')}",) * scope.chance(0.03)
    spec_options.setdefault("sizeless", scope.chance(0.25))
    model = "\n".join(("model drawn", *headers, *declarations, *rules.declarations, *rules.rules))
    spec = generate_spec(scope, is_sync="timing sync" in headers, **spec_options)
    return Sources(
        model + "\n", (spec, *scope.random.choice([()] * 4 + [("dispersion",)] * 3 + [("apart",)]))
    )


def _any_rules(scope, *headers, **spec_options):
    if scope.chance(0.2):
        headers += "knows n, m, Δ", "const spare = m - n + 1"
        scope = scope.given("int", scope.pick("n", "Δ", "spare"))
    rules = Rules(scope)
    if scope.chance(0.55):
        if scope.chance(0.25):
            rules.fit_rotor()
        rules.search(in_two_steps=scope.chance(0.3))
    else:
        rules.roam()
    if "here" in scope.domains and scope.chance(0.4):
        rules.confer()
    if scope.chance(0.1):
        rules.add("start", "timing sync" in headers and "not occupied", "dock")
    for extra, chance in (rules.serve, 0.25), (rules.probe, 0.4), (rules.leave, 0.1):
        if scope.chance(chance):
            extra()
    return _sources(rules, *headers, **spec_options)


def _meeting_scope(random, features):
    domains = random.choice((("here",), ("here", "group", "ports"), ("here", "group", "robots")))
    return _scope(random, features, domains=domains, ordering=random.choice((0, 0, 0, 0.1, 0.7)))


def asynchronous(random: Random, features=NO_FEATURES):
    return _any_rules(_meeting_scope(random, features), "timing async")


def synchronous(random: Random, features=NO_FEATURES):
    policy = random.choice(("any", "any", "lowest-label", "lowest-port"))
    return _any_rules(_meeting_scope(random, features), "timing sync", f"mutex {policy}")


def through_hosts(random: Random, features=NO_FEATURES):
    """No rule reads `here`, so undocked robots meet only through hosts and the MUTEX."""
    scope = _scope(random, features, ordering=random.choice((0, 0, 0, 0.5)))
    return _any_rules(scope, "timing async", per_robot=random.random() < 0.5)


def decoupled(random: Random, features=NO_FEATURES):
    """Visitors read and write their hosts, and each winner docks. Most specs are per robot."""
    ordering = random.choice((0, 0, 0.5))
    scope = _scope(random, features, among=VARIABLES if ordering else IMPERSONAL, ordering=ordering)
    rules = Rules(scope)
    if scope.chance(0.6):
        rules.fit_rotor()
    rules.search(in_two_steps=scope.chance(0.2), waiting=0.3)
    if ordering:
        visiting = scope.meeting("host")
        body = rules.effects(visiting), rules.ending(visiting)
        rules.add("start", f"occupied and me {scope.pick('<', '>')} host", *body)
    for extra, chance in (rules.serve, 0.3), (rules.probe, 0.3), (rules.linger, 0.3):
        if scope.chance(chance):
            extra()
    drawn = _sources(rules, "timing async", per_robot=scope.chance(0.85))
    # On small graphs this bound holds, is just met and is just broken, in turn.
    close = f"bound close: moves(r) <= {scope.pick('2', '3', 'k - 1', 'k')}\n"
    return replace(drawn, specs=(drawn.specs[0] + close, *drawn.specs[1:]))


def _relaying(random):
    """Visitors race and wait for each other, so `time` depends on just when an epoch can end."""
    rules = Rules(_scope(random, NO_FEATURES, among=IMPERSONAL[:3]))
    rules.relay()
    return _sources(rules, "timing async")


def deadlines(random: Random):
    """Robots meet through hosts that rest. Only `time` is bounded, as in a search of its own."""
    kinds = decoupled, solo, _relaying, _relaying
    while "docked rule" in (model := random.choice(kinds)(random).model):
        pass
    soon = f"bound soon: time <= {random.choice((2, 3, 5))}"
    return Sources(model, (f"spec drawn\n{soon}\nbound late: time <= 30\n",))


def undocking(random: Random, features=NO_FEATURES):
    more = [RESTLESS] * (random.random() < 0.4)
    domains = random.choice((("ports",), ("robots",), ("here", "group")))
    rules = Rules(
        _scope(random, features, *more, domains=domains, ordering=random.choice((0, 0, 0.5)))
    )
    rules.search(in_two_steps=random.random() < 0.2)
    rules.leave()
    return _sources(rules, f"timing {random.choice(('async', 'async', 'sync'))}")


def stored_labels(random: Random, features=NO_FEATURES):
    """`me` is stored at the start, and only what was stored is ordered."""
    domains = random.choice((("robots",), ("ports",), ("here", "group")))
    labels = LABELS[: random.choice((1, 1, 2))]
    among, ordering = random.choice(
        [(IMPERSONAL, 0), (NAMELESS, 0)] * 2 + [(VARIABLES, 0), (NAMELESS, 0.05)]
    )
    scope = _scope(random, features, *labels, among=among, domains=domains, ordering=ordering)
    rules = Rules(scope)
    if scope.chance(0.4):
        rules.fit_rotor()
    rules.search(in_two_steps=scope.chance(0.2))
    visiting = scope.meeting("host")
    takeover = scope.pick("tree := host.tree", "host.tree := tree")
    guard = f"occupied and tree {scope.pick('<', '>')} host.tree"
    rules.add(
        "start", guard, takeover, rules.effects(visiting), rules.ending(visiting), then="start"
    )
    timing = scope.pick("async", "async", "async", "sync")
    return _sources(rules, f"timing {timing}", per_robot=scope.chance(0.6))


def by_label(random: Random, features=NO_FEATURES):
    """Robots choose by label. In rounds, a placement then mostly has just one run."""
    rules = Rules(
        _scope(
            random, features, domains=("here", "group", "group", "robots", "ports"), ordering=0.7
        )
    )
    dawdles = rules.outside.chance(0.3)
    rules.elect(after_a_move="middle" if dawdles else "start")
    extras = (rules.serve, 0.2), (rules.probe, 0.1), (rules.leave, 0.2), (rules.count_rounds, 0.5)
    for extra, chance in *extras, (rules.dawdle, dawdles):
        if rules.outside.chance(chance):
            extra()
    headers = ["timing sync"], ["timing sync", "mutex none"], ["timing async", "mutex none"]
    return _sources(rules, *random.choices(headers, (3, 3, 1))[0])


def distrusting(random: Random, features, *, wakes=False):
    """It has no channel through which a Byzantine robot could not lie."""
    domains, ordering = ("here", "group", "ports"), random.choice((0, 0.3))
    rules = Rules(_scope(random, features, among=SMALL, domains=domains, ordering=ordering))
    rules.distrust()
    if wakes:
        rules.wake()
    return _sources(rules, "timing sync", "mutex none")


def circling(random: Random, features=NO_FEATURES):
    """Few runs end, so that verdicts rest on which loops are fair."""
    scope = _scope(
        random, features, among=IMPERSONAL[:3], domains=random.choice((("ports",), ("here",)))
    )
    rules = Rules(replace(scope, risk=0, ordering=random.choice((0, 0, 0.3))))
    rules.circle()
    if scope.chance(0.3):
        scope.pick(rules.count_rounds, rules.serve)
    timing = scope.pick("async", "async", "async", "sync")
    return _sources(rules, f"timing {timing}", goals=True, per_robot=scope.chance(0.2))


def signalling(random: Random):
    """Guards are true only for a while, so `time` depends on just when an epoch can end."""
    rules = Rules(_scope(random, NO_FEATURES, among=IMPERSONAL[:3]))
    rules.signal()
    drawn = _sources(rules, "timing async")
    timed = f"bound soon: time <= {random.choice((2, 3, 12, 12, 12))}\n"
    return replace(drawn, specs=(drawn.specs[0] + timed, *drawn.specs[1:]))


def calculating(random: Random):
    rules = Rules(
        replace(
            _meeting_scope(random, NO_FEATURES),
            risk=0,
            domains=("here", "group", "robots", "ports"),
        )
    )
    rules.calculate()
    return _sources(rules, "timing async", per_robot=True)


def _solo_rules(scope):
    rules = Rules(scope, aloof=True)
    if scope.chance(0.6):
        rules.search(in_two_steps=scope.chance(0.3))
    else:
        rules.roam()
    for extra, chance in (rules.probe, 0.2), (rules.linger, 0.3):
        if scope.chance(chance):
            extra()
    return rules


def solo(random: Random, features=NO_FEATURES):
    """Only visitors touch `mail`, each its own cell, and a robot docks exactly when it wins."""
    rules = _solo_rules(_scope(random, features))
    return _sources(rules, "timing async", per_robot=True, sizeless=random.random() < 0.5)


def solo_with_crashes(random: Random):
    """Its spec excuses crashes, as the solo reduction needs and few drawn specs do."""
    while True:
        sources = solo(random)
        if SOLO.obstacle(sources.job("path:3", 3, crashes=1)) is None:
            return sources


def almost_solo(random: Random):
    """One of the solo reduction's conditions is likely to be broken."""
    failed_fact = random.choice(
        ("cells", "host", "host", "here", "docked", "race", "labels", "spec")
    )
    scope = _scope(
        random,
        NO_FEATURES,
        *[MAILBOX] * (failed_fact == "cells"),
        ordering=0.5 * (failed_fact == "labels"),
    )
    rules = _solo_rules(scope)
    rules.aloof = False
    if failed_fact == "host":
        rules.add("start", "occupied", rules.onward(scope.meeting("host")), then="start")
    elif failed_fact == "here":
        guard = replace(scope, domains=("here", "group")).quantified("exists", 1)
        rules.add("start", f"({guard})", rules.effects(scope), rules.ending(scope))
    elif failed_fact == "docked":
        scope.pick(rules.serve, rules.leave)
    elif failed_fact == "race":
        body = scope.pick("dock", "let winner = mutex()", "if mutex() == me { dock; halt }")
        rules.add("start", "", body)
    rules.aloof = True
    return _sources(rules, "timing async", per_robot=failed_fact != "spec")


def _without_phase(scope):
    return replace(scope, variables=scope.variables[1:])


def procedures(random: Random, features=NO_FEATURES):
    """Any control flow. `tests/fuzz/procedures.py` can run these without their lowering."""
    code = Procedures(_without_phase(_meeting_scope(random, features)))
    code.wander()
    return _sources(code, f"timing {random.choice(('async', 'async', 'sync', 'sync', 'ssync'))}")


def searching_procedures(random: Random, features=NO_FEATURES):
    """A walk to a free node, as the rules of `solo` or of `decoupled` would make it."""
    aloof = random.random() < 0.4
    code = Procedures(_without_phase(_scope(random, features, among=IMPERSONAL)), aloof)
    if not aloof and code.outside.chance(0.6):
        code.fit_rotor()
    code.search()
    timing = "async" if aloof else random.choice(("async", "async", "async", "sync"))
    return _sources(code, f"timing {timing}", per_robot=random.random() < 0.8)


_SHIPPED = *PAPER_MODELS, "am-walk", "am-rooted", "am-tagged", "am-labels"
_SHIPPED += "depth-bounded", "group-dfs", "leader-async", "tree-switching"
_SLIPS = {" == ": " != ", " != ": " == ", " and ": " or ", "+ 1": "+ 2", "true": "false"}


def shipped(random: Random):
    """A real algorithm with one slip in it."""
    model = re.sub(r"(?m)#.*|^(claims|note) .*", "", load_model(random.choice(_SHIPPED)).source)
    model = re.sub(r"\n\s*\n", "\n", model)
    slips = list(re.finditer("|".join(map(re.escape, _SLIPS)), model))
    slip = random.choice(slips)
    model = model[: slip.start()] + _SLIPS[slip[0]] + model[slip.end() :]
    is_sync = "timing sync" in model
    spec = generate_spec(Scope(random, ()), is_sync=is_sync, per_robot=random.random() < 0.5)
    return Sources(model, (spec, "dispersion"))


def semi_synchronous(random: Random):
    """A model of another profile, in which the adversary chooses who wakes in each round."""
    other = random.choice((synchronous, synchronous, by_label, circling, undocking, stored_labels))
    sources = other(random)
    return replace(sources, model=re.sub("timing a?sync", "timing ssync", sources.model))


def ghost_code(random: Random):
    """A model that aims at some reduction, with ghost code that may have to switch it off."""
    aimed = solo, decoupled, stored_labels, by_label, circling, searching_procedures, through_hosts
    while "ghost {" not in (sources := random.choice(aimed)(random)).model:
        pass
    return sources


# In the order and the proportions in which they are drawn.
PROFILES = (
    *(asynchronous, synchronous, solo, decoupled, circling, stored_labels, by_label, calculating),
    *(signalling, semi_synchronous),
    *(almost_solo, shipped, undocking, through_hosts, decoupled, by_label, circling, synchronous),
    *(almost_solo, stored_labels, asynchronous, calculating, solo, undocking, decoupled, by_label),
    *(through_hosts, signalling, semi_synchronous, semi_synchronous),
    *(procedures, searching_procedures, ghost_code) * 3,
    deadlines,
)


@dataclass(frozen=True)
class Aim:
    """The chances of the options that switch a profile's reduction on or off."""

    all_ports: float = 0.3
    crashes: float = 0.25
    any_graph: float = 0.4  # of a try; many specs are refused
    all_placements: float = 0
    robots: tuple[int, ...] = (2, 2, 2, 2, 3, 3, 3, 3, 4, 4, 5)


AIMS = {
    solo: Aim(crashes=0.3, any_graph=0.6, all_placements=0.7),
    solo_with_crashes: Aim(crashes=1, all_placements=1, robots=(2, 3, 3, 3, 4)),
    almost_solo: Aim(crashes=0.1, all_placements=0.7),
    deadlines: Aim(all_ports=0, crashes=0, any_graph=0, robots=(2, 3, 3, 3, 4)),
    decoupled: Aim(all_ports=0.1, crashes=0.3, any_graph=0.2, robots=(2, 3, 3, 3, 3, 4)),
    stored_labels: Aim(all_ports=0.15, crashes=0.15, robots=(2, 3, 3, 3, 4)),
    signalling: Aim(all_ports=0.1, any_graph=0.2, robots=(2, 2, 2, 3)),
    searching_procedures: Aim(all_ports=0.1, crashes=0.1, all_placements=0.5),
    ghost_code: Aim(all_placements=0.4, robots=(2, 2, 3, 3, 3)),
    by_label: Aim(all_ports=0.5),
    calculating: Aim(all_ports=0.1, crashes=0.1, any_graph=0.1, robots=(2, 2, 3)),
}


def generate_sources(random: Random):
    return random.choice(PROFILES)(random)
