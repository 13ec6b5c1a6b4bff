"""Refuses an asynchronous rule that would hide the race for a node in its own atomicity."""

from collections.abc import Mapping

from verifier.ir.expressions import ON_THIS_NODE, Domain, Sense
from verifier.ir.model import Block, CallMutex, Dock, For, If, Rule
from verifier.ir.walk import walk
from verifier.language.errors import Mistake
from verifier.language.syntax import Span

_LOOKS = Sense.OCCUPIED, Sense.HOST, *ON_THIS_NODE
_NEVER_EMPTY = Domain.ROBOTS, Domain.GROUP

_HINT = (
    "a rule is one atomic step, so no robot could get in between the look and the `dock`, as it "
    "can in an asynchronous system; see the node free in one rule, and in the next "
    "write `if mutex() == me { dock }`"
)


def check_race_is_shown(rule: Rule, docks: Mapping[int, Span]) -> None:
    look = next((node for node in walk(rule) if node in _LOOKS), None)
    if not isinstance(look, Sense | Domain):
        return

    def always_calls(block: Block) -> bool:
        """Whether every path calls `mutex()`. Raises at a `dock` that comes before the call."""
        for statement in block:
            match statement:
                case CallMutex():
                    return True
                case If(_, then, otherwise):
                    if always_calls(then) & always_calls(otherwise):
                        return True
                case For(_, domain, body):
                    if always_calls(body) and domain in _NEVER_EMPTY:
                        return True
                case Dock():
                    problem = f"the rule `{rule.name}` reads `{look.value}` and docks"
                    at = docks[id(statement)]
                    raise Mistake(at, f"{problem} without calling `mutex()` first", _HINT)
        return False

    always_calls(rule.body)
