"""Compiles the text of a model."""

from dataclasses import replace

from verifier.ir.expressions import Domain
from verifier.ir.model import Model, Rule
from verifier.ir.system import MutexPolicy, System, Timing
from verifier.ir.walk import walk
from verifier.language import syntax as s
from verifier.language.declarations import declare_enum, lower_variable
from verifier.language.errors import Mistake, located
from verifier.language.headers import Headers
from verifier.language.names import Names, check_unique
from verifier.language.parser import parse, tidy
from verifier.language.races import check_race_is_shown
from verifier.language.robot_view import RobotView
from verifier.language.scope import Scope
from verifier.language.statements import BUILT_IN_STATEMENTS, Statements


def compile_model(source: str, origin: str) -> Model:
    """Raises InputError at the first mistake. `origin` names the file in messages."""
    source = tidy(source, origin)
    with located(source, origin):
        declarations = parse(source, "model")
        headers = Headers(declarations)
        name = headers.name("model")
        timing = headers.choice("timing", Timing)
        if timing is None:
            hint = "add the line `timing async` or `timing sync`"
            raise Mistake(name.at, "this model does not give its timing", hint)
        system = System(timing, _policy(headers, timing))
        names = _declare(declarations)
        view = RobotView(names, headers.knows())
        for each in declarations:
            if isinstance(each, s.Constant):
                view.value(each.name, Scope())
            elif isinstance(each, s.Variable):
                names.variables[each.name.text] = lower_variable(each, view)
        rules = _rules(declarations, view, system)
        # Only `here` can tell that a robot is on its way.
        transit = not system.in_rounds and Domain.HERE in walk(rules)
        return Model(
            name=name.text,
            system=replace(system, transit=transit),
            knows=headers.knows(),
            claims=headers.claims(),
            note=headers.note(),
            variables=tuple(names.variables.values()),
            rules=rules,
            source=source,
            origin=origin,
            source_map=names.source_map(),
        )


def _policy(headers: Headers, timing: Timing) -> MutexPolicy:
    policy = headers.choice("mutex", MutexPolicy) or MutexPolicy.ANY
    if not System(timing, policy).in_rounds and policy is not MutexPolicy.ANY:
        raise Mistake(
            headers.values("mutex")[0].at,
            "an asynchronous model has no ties for a policy to break",
            "the first robot to call `mutex()` wins; remove this line",
        )
    return policy


def _declare(declarations: tuple[s.Declaration, ...]) -> Names:
    """Every name is known before any is used, so that declarations may come in any order."""
    names = Names()
    actions: dict[str, s.Word] = {}
    rules: dict[str, s.Word] = {}
    for each in declarations:
        match each:
            case s.Constant(name):
                names.declare(name)
                names.constants[name.text] = each
            case s.Variable(name, type):
                names.declare(name)
                declare_enum(type, names)
            case s.Action(name, parameters):
                if name.text in BUILT_IN_STATEMENTS:
                    raise Mistake(name.at, f"`{name.text}` is built in", "choose another name")
                check_unique(name, actions)
                actions[name.text], names.actions[name.text] = name, each
                for parameter in parameters:
                    declare_enum(parameter.type, names)
            case s.Rule(name):
                check_unique(name, rules)
                rules[name.text] = name
    return names


def _rules(
    declarations: tuple[s.Declaration, ...], view: RobotView, system: System
) -> tuple[Rule, ...]:
    statements = Statements(view)
    rules = tuple(statements.rule(each) for each in declarations if isinstance(each, s.Rule))
    statements.check_uncalled_actions()
    if not system.in_rounds:
        for rule in rules:
            check_race_is_shown(rule, statements.docks)
    return rules
