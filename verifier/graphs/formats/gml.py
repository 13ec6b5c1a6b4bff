"""Reads GML. networkx's reader refuses parallel edges and non-ASCII text, which real files have."""

import html
import re
from collections.abc import Iterator

from verifier.graphs.draft import Draft
from verifier.graphs.formats.tokens import END, Tokens
from verifier.graphs.node_names import quoted

_TOKEN = re.compile(
    r"""(?:\s++|\#.*+)*+
    (?: (?P<string>"[^"]*+") | (?P<word>[^\s\[\]"]++) | (?P<sign>.) | (?P<end>\Z) )""",
    re.VERBOSE,
)
_KEY = re.compile(r"[^\W\d][\w.-]*")


def read(text: str, draft: Draft) -> None:
    tokens = Tokens(text, _TOKEN, draft)
    seen = False
    while tokens.kind != END:
        key = _key(tokens)
        if key != "graph":
            _skip(key, tokens, 1)
        elif seen:
            raise tokens.error("a second graph: keep one graph in a file")
        else:
            _graph(tokens, draft)
            seen = True


def _graph(tokens: Tokens, draft: Draft) -> None:
    directed = False
    labels = []
    edges = []
    for key in _keys(tokens):
        line = tokens.line
        if key == "node":
            node = _fields(tokens, "node", ("id",), ("label", "name", "isgroup"))
            if node.get("isgroup", "0") != "0":  # yEd's box round some nodes
                draft.groups.add(node["id"])
                continue
            draft.declare_node(node["id"], line)
            labels.append(node.get("label") or node.get("name") or node["id"])
        elif key == "edge":
            edge = _fields(tokens, "edge", ("source", "target"))
            edges.append((line, edge["source"], edge["target"]))
            draft.step()
        elif key == "directed":
            directed = _value(tokens) != "0"
        else:
            _skip(key, tokens, 2)
    for line, near, far in edges:
        draft.add_edge(draft.declared(near, line), draft.declared(far, line), directed)
    draft.label(labels)


def _fields(
    tokens: Tokens, what: str, needed: tuple[str, ...], optional: tuple[str, ...] = ()
) -> dict[str, str]:
    line = tokens.line
    fields: dict[str, str] = {}
    for key in _keys(tokens):
        if key in fields and key in needed:
            raise tokens.error(f"this {what} has a second `{key}`")
        if key in needed or (key in optional and tokens.text != "["):
            fields[key] = _value(tokens)
        else:
            _skip(key, tokens, 3)
    if missing := [key for key in needed if key not in fields]:
        raise tokens.error(f"the {what} that starts on line {line} has no `{missing[0]}`")
    return fields


def _keys(tokens: Tokens) -> Iterator[str]:
    """The keys of a list in brackets. The caller takes each one's value."""
    tokens.expect("[")
    while not tokens.accept("]"):
        yield _key(tokens)


def _key(tokens: Tokens) -> str:
    if not (tokens.text.isalpha() or _KEY.fullmatch(tokens.text)):
        raise tokens.unexpected("a key such as `node`, or `]`")
    return tokens.take().lower()


def _value(tokens: Tokens) -> str:
    if tokens.kind == "string":
        # `html.unescape` alone would also rewrite "R&ltd", which has no semicolon.
        return re.sub(r"&#?\w{1,12};", lambda entity: html.unescape(entity[0]), tokens.take()[1:-1])
    if tokens.kind != "word":
        raise tokens.unexpected("a number or a string")
    return tokens.take()


def _skip(key: str, tokens: Tokens, depth: int) -> None:
    """Passes over a value, unless that would lose a part of the graph."""
    if tokens.text != "[":
        _value(tokens)
        return
    tokens.check_depth(depth)
    if key in ("node", "edge", "graph"):
        raise tokens.error(f"this {key} is in the wrong place: a bracket is missing or too many")
    inner = set()
    for inner_key in _keys(tokens):
        inner.add(inner_key)
        _skip(inner_key, tokens, depth + 1)
    if depth == 2 and {"source", "target"} <= inner:
        raise tokens.error(f"{quoted(key)} has a source and a target; write `edge` if it is one")
