"""The names that a file declares, each of which means one thing."""

from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import replace
from itertools import count

from verifier.ir import expressions as e
from verifier.ir.source_map import Call, Quote, SourceMap
from verifier.ir.walk import walk
from verifier.language import syntax as s
from verifier.language.errors import Mistake
from verifier.language.limits import MAX_TERMS
from verifier.language.scope import Scope
from verifier.language.values import BOOL, NONE, Type, Value

SIZES = {size.value: size for size in e.Size} | {"Delta": e.Size.DELTA}
LITERALS = {
    "true": Value(e.TRUE, BOOL),
    "false": Value(e.Literal(0, e.Kind.BOOL), BOOL),
    "none": NONE,
}
SENSES = "me", "host", "degree", "occupied", "entry"
_BUILT_IN = {*SIZES, *LITERALS, *SENSES, "here", "robots"}


class Names:
    """Also counts what is lowered, since consts, functions and actions can multiply it."""

    def __init__(self, reserved: Iterable[str] = ()) -> None:
        self.constants: dict[str, s.Constant] = {}
        self.functions: dict[str, s.Function] = {}
        self.enum_values: dict[str, Value] = {}
        self.variables: dict[str, e.Variable] = {}
        self.actions: dict[str, s.Action] = {}
        self.declared: dict[str, s.Word] = {}  # consts, functions, variables and enum values
        self.quotes: list[Quote] = []  # of what was lowered, at the depth that is being lowered
        self.calls: list[Call] = []
        self.doubts: list[Mistake] = []  # to be shown as warnings
        self._nones: list[tuple[e.Expr, s.Span]] = []
        self._reserved = {*_BUILT_IN, *reserved}
        self._serials = count(1)
        self._terms = 0

    def declare(self, name: s.Word) -> None:
        self.check_free(name, Scope())
        self.spend(name.at)
        self.declared[name.text] = name

    def check_free(self, name: s.Word, scope: Scope) -> None:
        if name.text in self._reserved:
            raise Mistake(name.at, f"`{name.text}` is a built-in name", "choose another name")
        if name.text in scope.locals:
            raise Mistake(
                name.at, f"`{name.text}` already names a value here", "choose another name"
            )
        check_unique(name, self.declared)

    def add_enum(self, type: Type) -> None:
        for position, name in enumerate(type.names):
            self.enum_values[name] = Value(e.Literal(position, e.Kind.ENUM), type)

    def fresh(self, name: str, kind: e.Kind) -> e.Local:
        return e.Local(f"{name}_{next(self._serials)}", kind)

    def source_map(self) -> SourceMap:
        conditions = tuple(quote for quote in self.quotes if quote.kind is e.Kind.BOOL)
        return SourceMap(conditions, tuple(self.calls), tuple(self.quotes))

    def none(self, at: s.Span) -> Value:
        """Each `none` is a node of its own, so that what became of it can be found."""
        self._nones.append((copy(NONE.expr), at))
        return replace(NONE, expr=self._nones[-1][0])

    def doubts_about(self, lowered: object) -> list[Mistake]:
        """In the order of the file."""
        numbers = {id(node.robot) for node in walk(lowered) if isinstance(node, e.Label)}
        problem, hint = "`none` stands for the number 0 here", "for no port, write `-1`"
        zeros = [Mistake(at, problem, hint) for none, at in self._nones if id(none) in numbers]
        return sorted(self.doubts + zeros, key=lambda doubt: doubt.at.start)

    def spend(self, at: s.Span, terms: int = 1) -> None:
        self._terms += terms
        if self._terms > MAX_TERMS:
            raise Mistake(
                at,
                f"the file grows past the limit of {MAX_TERMS:,} terms here",
                "a const, a function or an action counts in full each time that it is used",
            )


def check_unique(name: s.Word, earlier: Mapping[str, s.Word]) -> None:
    if other := earlier.get(name.text):
        problem = f"`{name.text}` is also declared on line {other.at.line}"
        raise Mistake(name.at, problem, "rename one of them")
