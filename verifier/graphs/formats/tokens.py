"""A stream of tokens that knows its line, for the two formats with brackets: DOT and GML."""

import re

from verifier.errors import InputError
from verifier.graphs.draft import Draft
from verifier.graphs.limits import MAX_NESTING
from verifier.graphs.node_names import quoted

END = "end"


class Tokens:
    """`pattern` skips space and comments, and matches a token in a group named after its kind."""

    def __init__(self, text: str, pattern: re.Pattern[str], draft: Draft) -> None:
        self.kind = self.text = ""
        self.line = 1
        self.source = text
        self.start = self.end = 0
        self._pattern = pattern
        self._draft = draft
        self.take()

    def take(self) -> str:
        """The text of the present token. The next one becomes present."""
        taken = self.text
        found = self._pattern.match(self.source, self.end)
        assert found and found.lastgroup, "a pattern has groups for the end and for stray text"
        self.kind = found.lastgroup
        self.text = found[self.kind]
        start, self.end = found.span(self.kind)
        if self.kind != END:
            self.line += self.source.count("\n", self.start, start)
            self.start = start
        return taken

    def accept(self, sign: str) -> bool:
        if found := self.text == sign:
            self.take()
        return found

    def expect(self, sign: str) -> None:
        if not self.accept(sign):
            raise self.unexpected(f"`{sign}`")

    def unexpected(self, expected: str) -> InputError:
        if self.kind == END:
            return self.error(f"expected {expected}, but the file ends here: it is cut short")
        if self.kind == "sign" and self.text in '"<':
            return self.error(f"this `{self.text}` is never closed")
        return self.error(f"expected {expected}, but found {quoted(self.text)}")

    def error(self, cause: str) -> InputError:
        return self._draft.error(self.line, cause)

    def check_depth(self, depth: int) -> None:
        if depth > MAX_NESTING:
            raise self.error(f"brackets are nested beyond the limit of {MAX_NESTING}")
