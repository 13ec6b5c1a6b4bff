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
_PARENTS = {"graph": "", "node": "graph", "edge": "graph"}
_NEEDED = {"": ("graph",), "node": ("id",), "edge": ("source", "target")}  # once each


def read(text: str, draft: Draft) -> None:
    labels, edges = [], []
    for kind, line, fields in _lists(Tokens(text, _TOKEN, draft), "", 0):
        draft.step()
        if kind == "node" and fields.get("isgroup", "0") != "0":  # yEd's box round some nodes
            draft.groups.add(fields["id"])
        elif kind == "node":
            draft.declare_node(fields["id"], line)
            labels.append(fields.get("label") or fields.get("name") or fields["id"])
        elif kind == "edge":
            edges.append((line, fields["source"], fields["target"]))
        elif kind == "graph":
            directed = fields.get("directed", "0") != "0"
    for line, near, far in edges:
        draft.add_edge(draft.declared(near, line), draft.declared(far, line), directed)
    draft.label(labels)


def _lists(tokens: Tokens, kind: str, depth: int) -> Iterator[tuple[str, int, dict[str, str]]]:
    """Each list as it ends, with its line and its plain values. The file is a list of no kind."""
    tokens.check_depth(depth)
    line, needed = tokens.line, _NEEDED.get(kind, ())
    fields: dict[str, str] = {}
    if kind:
        tokens.expect("[")
    while not (tokens.accept("]") if kind else tokens.kind == END):
        if not (tokens.text.isalpha() or _KEY.fullmatch(tokens.text)):
            raise tokens.unexpected("a key such as `node`, or `]`")
        if (key := tokens.take().lower()) in fields and key in needed:
            raise tokens.error(f"a second {key} in this {kind or 'file'}; keep one")
        if _PARENTS.get(key) != kind and (tokens.text != "[" or key in needed):
            fields[key] = _value(tokens)
        elif _PARENTS.get(key, kind) != kind:
            raise tokens.error(f"this {key} is in the wrong place: check the brackets above")
        else:
            fields.setdefault(key, "")
            yield from _lists(tokens, key, depth + 1)
    if missing := [key for key in needed if key not in fields]:
        raise tokens.error(f"the {kind or 'file'} from line {line} has no `{missing[0]}`")
    if depth == 2 and not needed and {"source", "target"} <= fields.keys():
        raise tokens.error(f"{quoted(kind)} has a source and a target; write `edge` if it is one")
    yield kind, line, fields


def _value(tokens: Tokens) -> str:
    if tokens.kind == "string":
        # `html.unescape` alone would also rewrite "R&ltd", which has no semicolon.
        return re.sub(r"&#?\w{1,12};", lambda entity: html.unescape(entity[0]), tokens.take()[1:-1])
    if tokens.kind != "word":
        raise tokens.unexpected("a number or a string")
    return tokens.take()
