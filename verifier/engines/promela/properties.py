"""The properties as assertions and LTL formulas, each behind its value of the macro PROPERTY."""

from collections.abc import Sequence
from typing import assert_never

from verifier.engines.promela.expressions import MAX_INT, Translator, field, holder
from verifier.engines.promela.memory import Memory
from verifier.engines.promela.text import Lines, Program, branch, comment, loop, number, quote
from verifier.environment.errors import InputError
from verifier.ir import spec as s
from verifier.ir.expressions import Expr, Role
from verifier.ir.job import Job
from verifier.ir.sizes import Sizes, counter_caps

MEASURE_LIMIT = 1000  # a `measure` has none of its own, and its counter has to stop somewhere

_CAPS = {
    s.Measure.MOVES: "MOVES_CAP",
    s.Measure.ROUNDS: "ROUNDS_CAP",
    s.Measure.TOTAL_MOVES: "TOTAL_MOVES_CAP",
    s.Measure.TIME: "EPOCHS_CAP",
    s.Measure.DOCKING_TIME: "EPOCHS_CAP",
}


class Check:
    """The code for one property, by the place at which it runs."""

    def __init__(
        self, program: Program, job: Job, sizes: Sizes, memory: Memory, prop: s.Property, index: int
    ) -> None:
        self._program, self._job, self._sizes, self._memory = program, job, sizes, memory
        self.prop, self.index = prop, index
        spec = next((it for it in job.specs if prop in it.properties), None)
        self._source, self._origin = (spec.source, spec.origin) if spec else ("", "")
        self._verdict = self._name("unreached" if prop.is_existential else "holds")
        self.limit = self._limit(prop.bound) if prop.bound else None
        self._declared = [f"hidden byte {self._verdict};"]
        self._in_each_state: list[Lines] = []
        self._after_error: Lines = []
        self._after_stop: Lines = []
        self._goals: list[str] = []
        for clause in prop.clauses:
            self._add(clause)
        if self._goals:
            goal = self._goals[0]
            if self._goals[1:]:  # SPIN limits the length of a formula
                self._declared.append(f"bool {(goal := self._name('goals'))};")
                self._in_each_state.append([f"{goal} = {' && '.join(self._goals)};"])
            self._in_each_state.append(branch("RUN_ENDS", self._require(goal)))
            self._after_error += self._require(goal)
            self._declared.append(f"ltl {self._name('live')} {{ <> [] ({goal}) }}")

    def declarations(self) -> Lines:
        return [comment(self.prop.name), *self._if_chosen(self._declared)]

    def in_each_state(self) -> list[Lines]:
        return [self._if_chosen(each) for each in self._in_each_state]

    def after_error(self) -> Lines:
        return self._if_chosen(self._after_error)

    def after_stop(self) -> Lines:
        """After a turn that raised a run-time error, which may have been in an `assert`."""
        return self._if_chosen(self._after_stop)

    def _name(self, prefix: str, key: object = None) -> str:
        return self._program.name(prefix, self.prop.name, key)

    def _if_chosen(self, lines: Lines) -> Lines:
        return [f"#if CHOSEN({self.index})", *lines, "#endif"] if lines else []

    def _require(self, condition: str) -> Lines:
        """pan prints the text of an assertion that fails, so that has the property's name."""
        return [f"{self._verdict} = {condition};", f"assert({self._verdict});"]

    def _limit(self, bound: s.Bound) -> int:
        at = f"{self._origin}:{bound.line}"
        if bound.measure is s.Measure.EXPECTED_ROUNDS:
            raise InputError(f"{at}: the Promela export does not support `expected rounds`")
        limit = MEASURE_LIMIT if bound.is_open else self._sizes.value(bound.limit)
        if abs(limit) > MAX_INT:
            raise InputError(f"{at}: the limit passes the 32 bits of Promela's `int`")
        return limit

    def _add(self, clause: s.Clause) -> None:
        match clause:
            case s.Invariant(condition):
                lines = self._truth(clause, condition) + self._require("truth")
            case s.Reachable(condition):
                lines = self._truth(clause, condition) + self._require("!truth")
            case s.Eventually(condition) | s.EventuallyAlways(condition):
                self._goals.append(goal := self._name("goal", len(self._goals)))
                self._declared.append(f"bool {goal};")
                met = f"{goal} || truth" if isinstance(clause, s.Eventually) else "truth"
                lines = [*self._truth(clause, condition), f"{goal} = {met};"]
            case s.Bound():
                lines = self._bound(clause)
            case s.Faultless():
                self._after_error += self._require("false")
                return
            case s.Asserted(name):
                own = self._job.model.assertions.index(name) + 1
                self._after_stop += self._require(f"asserting != {own}")
                return
            case _:
                assert_never(clause)
        self._in_each_state.append(quote(self._source, clause.line) + lines)

    def _truth(self, clause: s.Clause, condition: Expr) -> Lines:
        """Sets `truth`. A condition that raises a run-time error is false."""
        at = f"{self._origin}:{clause.line}"
        code = Translator(self._program, self._job.model, self._sizes, clause, None, at)
        term = code.term(condition)
        code.lines.append(f"truth = {term};")
        return ["truth = false;"] * code.may_stop + code.finished()

    def _bound(self, bound: s.Bound) -> Lines:
        assert self.limit is not None
        limit, worst = f"LIMIT_{self.index}", self._name("worst")
        self._declared += [
            f"#if defined(LIMIT) && PROPERTY == {self.index}",
            f"#define {limit} (LIMIT)",
            "#else",
            f"#define {limit} {number(self.limit)}",
            "#endif",
            f"hidden int {worst} = -{MAX_INT};",
        ]
        value, last = self._measure(bound)
        record = branch(f"{value} > {worst}", [f"{worst} = {value};", _print(worst)])
        lines = record + self._require(f"{value} <= {limit}")
        return loop("who", 0, last, lines) if last else lines

    def _measure(self, bound: s.Bound) -> tuple[str, str | None]:
        """Its term, and the last robot or node if that has a `who` in it."""
        match bound.measure:
            case s.Measure.MOVES | s.Measure.BITS:
                return f"status[who].{bound.measure.value}", "K - 1"
            case s.Measure.BOARD_BITS:
                return self._memory.bits(Role.BOARD), "N - 1"
            case s.Measure.VARIABLE:
                variable = bound.variable
                assert variable
                last = {Role.BOARD: "N - 1", Role.GLOBAL: "0"}.get(variable.role, "K - 1")
                return f"{holder(variable)}[who].{field(self._program, variable)}", last
            case s.Measure.ROUNDS | s.Measure.TOTAL_MOVES | s.Measure.DOCKING_TIME:
                return bound.measure.value.replace(" ", "_"), None
            case s.Measure.TIME:
                return "moving_time", None
            case s.Measure.EXPECTED_ROUNDS:
                raise AssertionError("it was refused")
            case _:
                assert_never(bound.measure)


def _print(worst: str) -> str:
    return f'printf("{worst} %d\\n", {worst});'


def choice(checks: Sequence[Check]) -> Lines:
    """Refuses a PROPERTY or LIMIT with which pan would answer another question than was meant."""
    bounds = " || ".join(f"PROPERTY == {it.index}" for it in checks if it.prop.bound) or "0"
    return [
        "#define ALL (-1) /* every assertion at once, but only the formula that `pan -N` names */",
        "#define CHOSEN(n) (PROPERTY == ALL || PROPERTY == n)",
        f"#if PROPERTY != ALL && (PROPERTY < 1 || PROPERTY > {len(checks)})",
        f"#error give spin -DPROPERTY=n with n in 1..{len(checks)}, as the first comment does",
        f"#elif defined(LIMIT) && !({bounds})",
        "#error LIMIT is only for a PROPERTY that is a bound or a measure",
        f"#elif LIMIT < -{MAX_INT} || LIMIT > {MAX_INT}",
        "#error LIMIT passes the 32 bits of an int",
        "#endif",
    ]


def caps(job: Job, sizes: Sizes, checks: Sequence[Check]) -> Lines:
    """Where each counter stops, so that the states are finite."""

    def defined(chosen: Sequence[Check]) -> Lines:
        others = [it for each in chosen if not each.prop.bound for it in each.prop.clauses]
        read = counter_caps(job.model, sizes, others)
        found = dict.fromkeys(_CAPS.values(), "0")
        found |= {"MOVES_CAP": str(read.moves), "ROUNDS_CAP": str(read.rounds)}
        for each in chosen:
            if each.prop.bound and (cap := _CAPS.get(each.prop.bound.measure)):
                own = f"(LIMIT_{each.index} + 1)"
                found[cap] = own if found[cap] == "0" else f"MAX({found[cap]}, {own})"
        timed = ["#define TIMED"] * any(each.prop.is_timed for each in chosen)
        return [f"#define {cap} {value}" for cap, value in found.items()] + timed

    lines = ["/* A counter stops above every value with which the chosen property compares it. */"]
    lines += ["#if PROPERTY == ALL", *defined(checks)]
    for each in checks:
        lines += [f"#elif PROPERTY == {each.index}", *defined([each])]
    return [*lines, "#endif"]
