"""Reads Graphviz DOT by its whole grammar."""

import re
from collections.abc import Collection, Mapping
from itertools import pairwise, product

from verifier.graphs.draft import Draft
from verifier.graphs.formats.tokens import END, Tokens
from verifier.graphs.limits import check_size
from verifier.graphs.node_names import quoted
from verifier.text import counted

# Graphviz would split `1a` or `a-1` into two nodes and cut `C#` at the #. Here they are stray text.
_TOKEN = re.compile(
    r"""(?:\s++|\#.*+|//.*+|/\*(?s:.*?)\*/)*+
    (?: (?P<keyword>(?ai:strict|graph|digraph|subgraph|node|edge))(?![\w.\#]|[^\x00-\x7f\s])
      | (?P<name>(?>-?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)
                  | (?![0-9])(?:\w|[^\x00-\x7f\s\u2010-\u201f\u2192\u2212])+))
        (?![\w.\#]|-[^->]|[^\x00-\x7f\s])
      | (?P<string>"(?:[^"\\]++|\\(?s:.))*+")
      | (?P<html><(?:[^<>]++|<(?:[^<>]++|<[^<>]*+>)*+>)*+>)  # tags, and tags in comments
      | (?P<sign>--|->|[{}\[\];,=:+<"])
      | (?P<stray>\#?[^\s{}\[\];,=]++)
      | (?P<end>\Z) )""",
    re.VERBOSE,
)
_HAS_FIELDS = re.compile(r"(?i)^shape=m?record$|\bport\s*+=")  # a record, or an HTML table
_COMPASS = {"", "n", "ne", "e", "se", "s", "sw", "w", "nw", "c", "_"}

_End = tuple[int, str]  # a node, and the port written after it or ""


def read(text: str, draft: Draft) -> None:
    _Parser(Tokens(text, _TOKEN, draft), draft).graph()


class _Parser:
    def __init__(self, tokens: Tokens, draft: Draft) -> None:
        self.tokens = tokens
        self.draft = draft
        self.directed = False
        self.subgraphs: dict[tuple[str, ...], set[_End]] = {}  # a name may be opened again
        self.enclosing: list[set[_End]] = []
        self.invisible = 0

    def graph(self) -> None:
        self.keyword("strict")
        self.directed = self.keyword("digraph")
        if not self.directed and not self.keyword("graph"):
            raise self.tokens.unexpected("`graph` or `digraph`")
        if self.tokens.text != "{":
            self.name()
        self.block((), {})
        self.tokens.accept(";")
        if self.tokens.kind != END:
            raise self.tokens.unexpected("the end of the file, which holds one graph")
        if self.invisible:
            self.draft.notice(f"kept {counted(self.invisible, 'invisible edge')}")

    def block(self, path: tuple[str, ...], inherited: Mapping[str, str]) -> None:
        self.tokens.check_depth(len(path))
        self.tokens.expect("{")
        defaults = dict(inherited)
        while not self.tokens.accept("}"):
            if self.keyword("edge"):
                defaults |= self.attributes(required=True)
            elif self.keyword("node") or self.keyword("graph"):
                self.attributes(required=True)
            elif self.tokens.text != ";":
                self.statement(path, defaults)
            self.tokens.accept(";")

    def statement(self, path: tuple[str, ...], defaults: Mapping[str, str]) -> None:
        line = self.tokens.line
        operands = [self.operand(path, defaults)]
        arrow = "->" if self.directed else "--"
        while self.tokens.text in ("--", "->"):
            if not self.tokens.accept(arrow):
                kind = "digraph" if self.directed else "graph"
                raise self.tokens.error(f"the edges of a {kind} are written `{arrow}`")
            operands.append(self.operand(path, defaults))
        attributes = {**defaults, **self.attributes()}
        for tails, heads in pairwise(operands):
            check_size(0, len(tails) * len(heads), self.draft.origin)
            for (tail, tail_port), (head, head_port) in product(tails, heads):
                self.draft.add_edge(tail, head, self.directed)
                self.port(tail, tail_port or attributes.get("tailport", ""), head, line)
                self.port(head, head_port or attributes.get("headport", ""), tail, line)
                self.invisible += "invis" in attributes.get("style", "")

    def operand(self, path: tuple[str, ...], defaults: Mapping[str, str]) -> Collection[_End]:
        if self.keyword("subgraph") or self.tokens.text == "{":
            if self.tokens.text == "{":
                inner, members = (*path, f"{{{self.tokens.start}"), set[_End]()
            else:
                inner = (*path, self.name())
                members = self.subgraphs.setdefault(inner, set())
            self.enclosing.append(members)
            self.block(inner, defaults)
            return self.enclosing.pop()
        ends: list[_End] = []
        while not ends or self.tokens.accept(","):
            name = self.name()
            if not ends and self.tokens.accept("="):  # an attribute of the graph
                self.name()
                break
            port = self.name() if self.tokens.accept(":") else ""
            if self.tokens.accept(":"):
                self.name()
            ends.append((self.draft.add_node(name), port))
            for members in self.enclosing:
                members.add((ends[-1][0], ""))
        return ends

    def port(self, node: int, written: str, far: int, line: int) -> None:
        if written not in _COMPASS:
            self.draft.set_written_port(node, written, far, line)

    def attributes(self, required: bool = False) -> dict[str, str]:
        if required and self.tokens.text != "[":
            raise self.tokens.unexpected("`[` after this keyword (quote it if it names a node)")
        found = {}
        while self.tokens.accept("["):
            while not self.tokens.accept("]"):
                key = self.name()
                value = self.name() if self.tokens.accept("=") else "true"
                if key in ("tailport", "headport", "style"):
                    found[key] = value
                elif key in ("shape", "label") and _HAS_FIELDS.search(f"{key}={value}"):
                    self.draft.ports_may_be_fields = True
                if self.tokens.text in (",", ";"):
                    self.tokens.take()
        return found

    def keyword(self, word: str) -> bool:
        if found := self.tokens.kind == "keyword" and self.tokens.text.lower() == word:
            self.tokens.take()
        return found

    def name(self) -> str:
        tokens = self.tokens
        if tokens.kind == "name":
            return tokens.take()
        if tokens.kind == "html":
            return tokens.take()[1:-1]
        if tokens.kind in ("stray", "keyword"):
            raise tokens.error(f'{quoted(tokens.text)} is no name in DOT: put it in "quotes"')
        pieces: list[str] = []
        while not pieces or tokens.accept("+"):
            if tokens.kind != "string":
                raise tokens.unexpected("a name")
            pieces.append(tokens.take()[1:-1].replace("\\\n", "").replace('\\"', '"'))
        return "".join(pieces)
