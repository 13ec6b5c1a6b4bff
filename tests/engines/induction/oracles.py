"""Checks of what the prover trusts. Each raises AssertionError, or counts what it compared."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from itertools import islice, product
from random import Random

from tests.engines.induction.smtlib import Reading
from tests.fuzz.generators import profiles, systems
from tests.fuzz.instances import generate_graph
from verifier.checking.overrides import Overrides
from verifier.engines.induction import axioms
from verifier.engines.induction.engine import Prover
from verifier.engines.induction.evaluation import Evaluator
from verifier.engines.induction.execution import Execution
from verifier.engines.induction.obligations import _stands_alone
from verifier.engines.induction.runs import random_run, tossed, with_tosses
from verifier.engines.induction.state import TOSS, Problem, cells, depth, total
from verifier.engines.induction.steps import ARRIVAL, Round, first_state, step
from verifier.engines.induction.worlds import BOOL, INT, NODE, ROBOT, Concrete, Unbounded
from verifier.engines.reference import evaluation as reference
from verifier.engines.reference.interpreter import Interpreter
from verifier.engines.reference.state import Fault
from verifier.environment.budget import Budget
from verifier.environment.errors import InputError
from verifier.graphs.graph import Graph
from verifier.ir import run, spec
from verifier.ir.expressions import Attribute, Shape, Size
from verifier.ir.job import sizes_of
from verifier.ir.model import Assert
from verifier.ir.proof import Proof
from verifier.ir.sizes import check_fits
from verifier.ir.walk import walk
from verifier.language import compile_model
from verifier.language.library import load_proof, load_specs

PROFILES = (
    *(profiles.asynchronous, profiles.synchronous, profiles.through_hosts, profiles.synchronous),
    *(profiles.stored_labels, profiles.by_label, profiles.calculating, profiles.signalling),
    *(profiles.procedures, profiles.ghost_code, profiles.searching_procedures),
    *(systems.whiteboards, systems.global_communication, systems.coins),
)

MEETING = """model meeting
timing {timing}
mutex {mutex}
var seen: robot? = none
var tried: array[port] of bool = false
var told: array[robot] of 0..2 = 0
var met_by: array[robot] of bool = false
var mail: robot? = none
var step: 0..3 = 0
rule race when not occupied {{
  let winner = mutex()
  if seen == me {{ winner.mail := me }}
  seen := winner
  let next = (entry + 1) % max(degree, 1)
  if winner == me {{ dock }} else {{ tried[next] := true; move next }}
}}
rule linger when seen == none and not occupied {{ seen := me }}
rule visit when occupied and step < 3 {{
  step := step + 1
  host.told[me] := step % 3
  met_by[host] := true
  for p in ports {{ if p >= degree {{ tried[p] := true }} }}
  if step == 2 or entry == 1 {{ host.mail := me }}
  if step == 3 and told[mail] == 0 {{ halt }}
  move (entry - step) % degree
}}
rule peek when step == 1 and told[mail] == 2 {{ halt }}
docked rule greet when exists j in here: j.seen != me {{
  for j in here {{ j.told[me] := 1 + j.step % 2 }}
  mail := min j in here: j
}}
"""
NESTED = """spec nested
invariant empty: forall r in robots: forall i in 1..r.step: false
invariant asked: forall r in robots: r.seen.step <= (max j in robots: j.step) / (r.step - 2)
invariant counted: forall r in robots: (count j in robots: r.met_by[j]) < 2
"""
WATCHING = """# ghosts that are written before a rule, in a loop, and for other robots
ghost var old: int = 0
ghost var met: array[robot] of bool = false
before visit { old := step }
after visit { for j in robots { if j == host { met[j] := true } } }
invariant behind: forall r in robots: r.old == max(r.step - 1, 0)
invariant hosts: forall r, j in robots: r.met[j] implies docked(j)
invariant some: forall r in robots: (r.step > 0) == (exists j in robots: r.met[j])
"""


POSTING = """model posting
timing {timing}
mutex none
communication global
board var next: port = 0
board var last: robot? = none
board var tally: array[1..2] of 0..3 = 0
var grid: array[0..1] of array[robot] of 0..2 = 0
var luck: 0..3 = 0
ghost var home: node = node(me)
ghost var left: node? = none
ghost var been: array[node] of bool = false
global ghost var turns: 0..6 = 0
function crowd = count j in group: j.luck > 0
function louder(than: int) = exists j in here: j.luck > than
rule settle when not occupied and (forall j in here: j > me) {{
  dock
  board.last := me
  ghost {{ been := false; been[node(me)] := true }}
  assert near: left == none or degree(left) > 1 or moves(me) > 1
}}
rule pass when occupied and luck < 3 {{
  var sum_up: 0..5 = 0
  for i in 1..2 {{ sum_up := sum_up + board.tally[i] }}
  luck := random(luck, min(3, degree + sum_up))
  if luck == 1 {{ luck := random(1, 2) }}
  board.tally[1 + luck % 2] := min(3, (count j in everyone: j.luck >= luck))
  grid[luck % 3][host] := if exists j in everyone: j.louder(sum_up) then 1 else 2
  ghost {{ left := node(me); if turns < 6 {{ turns := turns + 1 }} }}
  for j in here {{ assert calm: j.luck < 3 or j.home == home }}
  move board.next
  board.next := (board.next + 1) % degree
}}
rule quit when luck == 3 or (exists j in everyone: j.crowd > 1 and j.degree > 1) {{ halt }}
"""
POSTED = """spec posted
invariant pointed: forall v in nodes: v.next < degree(v)
invariant back: forall r in robots: r.left.tally[1] < turns or r.been[r.home]
"""


def posting(timing):
    return problem_of(POSTING.format(timing=timing), [POSTED])


def meeting(timing, mutex="any"):
    return problem_of(MEETING.format(timing=timing, mutex=mutex), [NESTED], WATCHING)


def problem_of(source, specs=None, proof=None):
    model = compile_model(source, "test.model")
    stated = load_specs(model, specs) if specs else load_specs(model)
    given = load_proof(model, proof) if proof else Proof()
    system = Overrides(mutex=None, crashes=0).system(model, graph_of(Random(0), 1), 1)
    return Problem(model, stated, system, model.rooted, given)


def solved(problem):
    """After the first attempts at each query, and with no search of small graphs."""
    prover = Prover(problem, Budget(threads=1))
    prover._solve(list(prover._queries), lambda *_: None, explain=False)
    return prover


def shown(problem):
    prover = solved(problem)
    while pending := prover._open(it for it in problem.properties if not prover._blockers(it)):
        prover._solve(pending, lambda *_: None, explain=False)
    return [each for each in problem.properties if prover.why_unproved(each) is None]


def encodes(work):
    try:
        work()
    except InputError as error:
        assert "the prover does not support" in str(error)
        return False
    return True


@cache
def fuzzed(seed):
    return provable(PROFILES[seed % len(PROFILES)](Random(seed)))


def has_first_state(problem):
    """A parameter's range comes from its arguments, and may be refused although no rule is."""
    symbolic = _Symbolic(problem)
    return encodes(partial(first_state, problem, symbolic.world, symbolic.state))


def provable(sources):
    """A drawn model, less the rules and properties that are refused. None if that is not enough."""
    source = re.sub(r"^(allows k > n|crashes .*)\n", "", sources.model, flags=re.MULTILINE)
    whole = problem_of(source, sources.specs)

    def having(*rules):
        return replace(whole, model=replace(whole.model, rules=rules))

    if not encodes(whole.check_support):
        return None
    problem = having(*(it for it in whole.model.rules if encodes(partial(_Symbolic, having(it)))))
    if not problem.model.rules or not encodes(partial(_Symbolic, problem)):
        return None
    symbolic = _Symbolic(problem)

    def is_taken(clause):
        if isinstance(clause, spec.Bound):
            return Size.D not in walk(clause) and (
                clause.measure not in spec.TIMED or problem.in_rounds
            )
        return not isinstance(clause, spec.Reachable) and encodes(lambda: symbolic.holds(clause))

    def taken(it):
        return replace(
            it, properties=tuple(x for x in it.properties if all(map(is_taken, x.clauses)))
        )

    return replace(problem, specs=tuple(map(taken, problem.specs)))


def graph_of(random, n):
    return Graph("drawn", generate_graph(random, n), tuple(map(str, range(n))))


def _holds(problem, world, state, clause):
    """The value of its condition, and whether that raises an error."""
    evaluator = Evaluator(problem, world, state)
    value = evaluator.value(clause.condition) if hasattr(clause, "condition") else True
    return value, evaluator.fails()


class _Symbolic:
    """The terms of the world in which proofs are checked."""

    def __init__(self, problem):
        self.world = w = Unbounded(problem.nullable)
        self.state = s = {key: w.function(key, *it) for key, it in problem.signatures.items()}
        me, winner = w.function("me", ROBOT)(), w.function("chosen", ROBOT)()
        self.fired = [Execution(problem, w, s, me, winner).fire(it) for it in problem.model.rules]
        self.holds = cache(lambda clause: _holds(problem, w, s, clause))
        self._cell = {
            key: [w.function(f"at.{it.value}{i}", it)() for i, it in enumerate(sorts[:-1])]
            for key, sorts in problem.signatures.items()
        }
        self.after = cache(lambda index, key: self.fired[index].now[key](*self._cell[key]))
        if problem.in_rounds:
            Round(problem, w, s, w.function("rule", ROBOT, INT), lambda _: winner)


def follow(problem, seed=0, runs=4, steps=12):
    """On random runs: each state, each choice of step, each error, and each clause of the specs."""
    random, counts, symbolic = Random(seed), Counter(), _Symbolic(problem)
    for _ in range(runs):
        graph = graph_of(random, random.choice((1, 2, 3, 3, 4, 4, 4, 5)))
        k = min(graph.n, random.choice((1, 2, 3, 3, 4)))
        try:
            check_fits(problem.model, problem.specs, sizes_of(graph, k))
        except InputError:
            continue
        placement = random.choices(random.choices(range(graph.n), k=2 - problem.rooted), k=k)
        interpreter = Interpreter(problem.model, graph, k, problem.system, timed=True)
        real = interpreter.initial(placement)
        for sample in islice(random_run(problem, graph, placement, random), steps):
            real = interpreter.apply(real, sample.run.steps[-1]) if sample.run.steps else real
            sample = sample._replace(real=real)
            _same_state(problem, interpreter, sample)
            _same_clauses(problem, interpreter, sample, symbolic)
            counts["states"] += 1
            if not real.crowded:
                _same_choices(problem, interpreter, sample, random, counts)
                _same_terms(problem, sample, symbolic, random)
    return counts


def _same_state(problem, interpreter, sample):
    world, state, real, _ = sample
    for r, robot in enumerate(real.robots):
        for key in {"node", "entry", "docked", "halted", "in_transit"} & state.keys():
            assert state[key](r) == getattr(robot, key), key
        assert state["moves"](r) == real.counters.moves[r]
        bits = reference.Evaluator(interpreter.setting, real).observe(Attribute.BITS, r)
        assert Evaluator(problem, world, state).observe(Attribute.BITS, r) == bits
        _same_memory(problem, state, r, problem.model.variables, robot.memory)
        for variable in problem.summed:
            members = world.members(problem.signatures[cells(variable)][1])
            added = sum(state[cells(variable)](r, each) for each, _ in members)
            assert state[total(variable)](r) == added
    for v in range(world.n):
        _same_memory(problem, state, v, problem.model.boards, interpreter.setting.board(real, v))
        hosts = real.hosts_of(v)
        assert state["occupied"](v) == bool(hosts) and (not hosts or state["host"](v) in hosts)
    if problem.in_rounds:
        assert state["rounds"]() == real.counters.rounds
        assert max(map(state["last_move"], range(world.k))) == real.counters.clock.time


def _same_memory(problem, state, owner, variables, memory):
    for variable, held in zip(variables, memory, strict=True):
        if variable in problem.stored:
            indices = [()] if variable.shape is Shape.SINGLE else zip(range(len(held)))
            assert tuple(state[cells(variable)](owner, *at) for at in indices) == held, variable
            assert variable.shape is not Shape.STACK or state[depth(variable)](owner) == len(held)


def _same_clauses(problem, interpreter, sample, symbolic):
    reading = Reading(symbolic.world, sample.world, sample.state)
    for clause in (each for it in problem.properties for each in it.clauses):
        if hasattr(clause, "condition"):
            value = None
            with suppress(Fault):
                value = reference.Evaluator(interpreter.setting, sample.real).value(
                    clause.condition
                )
            concrete = _holds(problem, sample.world, sample.state, clause)
            for holds, fails in concrete, map(reading.of, symbolic.holds(clause)):
                assert (None if fails else holds) == value, f"line {clause.line}"


def _same_choices(problem, interpreter, sample, random, counts):
    world, state, real, _ = sample
    names, robots = [each.name for each in problem.model.rules], range(world.k)
    choices = list(interpreter.choices(real))
    if not problem.in_rounds:
        steps = product(robots, [*names, ARRIVAL])
        enabled = {it for it in steps if step(problem, world, state, *it).enabled}
        turns = (turn for each in choices for turn in run.rules_of(each).items())
        assert enabled == {(me, rule or ARRIVAL) for me, rule in turns}
    elif not choices:
        idle = Round(problem, world, state, lambda _: -1, lambda _: 0)
        assert all(map(idle.is_legal, robots))
    for choice in random.sample(choices, min(len(choices), 4)):
        chosen = tossed(interpreter, real, choice, random)
        faults, rules, state = False, run.rules_of(chosen), with_tosses(state, chosen)
        failed = set()
        try:
            interpreter.apply(real, chosen)
        except Fault as fault:
            faults = True
            failed = {it.at.name for it in (fault, *fault.others) if isinstance(it.at, Assert)}
        if problem.in_rounds:
            indices = {r: names.index(rule) for r, rule in rules.items()}
            winners = {state["node"](each): each for each in chosen.adversary.winners}
            it = Round(problem, world, state, _getter(indices, -1), _getter(winners, 0))
            fails = any(map(it.fails, robots))
            assert fails or all(map(it.is_legal, robots))
            assert all(each() for each in it.writers_are_picked)
            shared = (cells(each) for each in problem.stored if each in problem.shared)
            clashes = not fails and not all(map(it.agree, shared))
            assert (fails or clashes) == faults
            counts["clashes"] += clashes
            executions = [it.executions(r)[index] for r, index in indices.items()]
        else:
            ((me, rule),) = rules.items()
            executions = [step(problem, world, state, me, rule or ARRIVAL)]
            assert executions[0].fails() == faults
        first = {next((x for x, it in each.errors if it), None) for each in executions} - {None}
        for name in (it for it in problem.model.assertions if _stands_alone(problem, it)):
            assert (name in failed) == any(each.assertion == name for each in first), name
        counts.update(steps=1, errors=faults, assertions=len(failed))


def _getter(known, default):
    return lambda key: known.get(key, default)


def _same_terms(problem, sample, symbolic, random):
    """The unbounded world has quantifiers, `min`, `%` and `log2` of its own."""
    world, drawn = sample.world, random.choices(range(-1, 4), k=3)
    state = {**sample.state, TOSS: lambda _, index: drawn[index % 3]}
    me, winner = random.randrange(world.k), random.randrange(world.k)
    if not problem.is_present(state, me):
        return
    reading = Reading(symbolic.world, world, {**state, "me": lambda: me, "chosen": lambda: winner})
    for index, rule in enumerate(problem.model.rules):
        concrete, terms = (
            Execution(problem, world, state, me, winner).fire(rule),
            symbolic.fired[index],
        )
        assert reading.of(terms.enabled) == concrete.enabled, rule.name
        if not concrete.enabled:
            continue
        assert reading.of(terms.fails()) == concrete.fails(), rule.name
        for key in () if concrete.fails() else concrete.wrote:
            sorts = problem.signatures[key][:-1]
            for at in product(*([each for each, _ in world.members(it)] for it in sorts)):
                for i, (sort, value) in enumerate(zip(sorts, at, strict=True)):
                    reading.functions[f"at.{sort.value}{i}"] = lambda value=value: value
                assert reading.of(symbolic.after(index, key)) == concrete.now[key](*at), key


def _worlds(random, count):
    for _ in range(count):
        graph = graph_of(random, random.randint(1, 6))
        yield Concrete(graph, [random.randrange(graph.n)] * random.randint(1, graph.n))


def check_axioms(count=100):
    """As Python evaluates them, and as the solver is given them, with and without `none`."""
    symbolic = [(it, axioms.axioms(it)) for it in map(Unbounded, ((), (ROBOT, NODE)))]
    for world in _worlds(Random(0), count):
        assert all(each is True for each in axioms.axioms(world).values())
        for unbounded, terms in symbolic:
            assert all(map(Reading(unbounded, world, {}).of, terms.values()))


def check_schema(schema, count=3000):
    random = Random(0)
    for world in _worlds(random, count):
        values = {BOOL: (False, True), NODE: range(world.n), ROBOT: range(world.k)}
        values[INT] = random.choice((range(-2, 4), (0, 1), (1,), (0,), (0, 2), (-1,)))
        arguments = []
        for kind in schema.parameters:
            if not isinstance(kind, tuple):
                arguments.append(random.choice(range(-2, 3) if kind is INT else values[kind]))
                continue
            table = [random.choice(values[kind[1]]) for _ in values[kind[0]]]
            is_summed = not arguments and schema in axioms.SUMS_ITS_FIRST
            at = table.__getitem__
            arguments.append(axioms.Summed(at, sum(table)) if is_summed else at)
        assert axioms.SCHEMAS[schema](world, *arguments) is True
