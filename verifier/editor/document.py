"""One version of a model's or a spec's text, with what is worked out from it when first needed."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from verifier.editor.positions import Positions, Units
from verifier.editor.recovery import Kind, Parsed, recover, without_prose
from verifier.editor.symbols import Sort, Symbol, symbols_of
from verifier.errors import InputError
from verifier.ir.model import Model
from verifier.language import compile_model
from verifier.language import syntax as s
from verifier.language.parser import parse


@dataclass(frozen=True)
class Document:
    uri: str
    path: Path | None  # None until it is saved
    kind: Kind
    written: str
    units: Units

    @property
    def origin(self) -> str:
        return str(self.path or f"<{self.kind}>")

    @cached_property
    def positions(self) -> Positions:
        try:
            return Positions(self.written, self.units)
        except InputError:  # compiling says why
            return Positions("", self.units)

    @cached_property
    def code(self) -> str:
        return without_prose(self.positions.plain)

    @cached_property
    def symbols(self) -> list[Symbol]:
        if self.kind == "model" and isinstance(self.model, Model):
            parsed = list(map(Parsed, parse(self.model.source, "model")))  # cached by compiling
        else:
            parsed = recover(self.code, self.kind)
        return list(symbols_of(parsed, self.code))

    @cached_property
    def model(self) -> Model | InputError:
        try:
            return compile_model(self.written, self.origin)
        except InputError as error:
            error.__context__ = None  # or it would keep the parser alive
            return error.with_traceback(None)

    @property
    def claims(self) -> list[s.Word]:
        headers = [each.node for each in self.symbols if isinstance(each.node, s.Header)]
        return [word for each in headers if each.keyword.text == "claims" for word in each.values]

    def named(self, *sorts: Sort) -> list[Symbol]:
        return [each for each in self.symbols if each.sort in sorts]

    def values_at(self, offset: int) -> Iterator[Symbol]:
        """What an expression can name there, the innermost first."""
        yield from (each for each in reversed(self.named(Sort.LOCAL)) if offset in each.extent)
        yield from self.named(Sort.CONST, Sort.FUNCTION, Sort.VARIABLE, Sort.ENUM_VALUE)

    def quote(self, start: int, end: int) -> str:
        return " ".join(self.code[start:end].split())
