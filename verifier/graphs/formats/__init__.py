"""Reads graph files: picks the format by flag, extension or content, and calls its reader."""

import gzip
import io
import re
import zlib
from enum import StrEnum
from pathlib import PurePath
from typing import assert_never

from verifier.errors import InputError
from verifier.graphs.draft import Draft, Notify
from verifier.graphs.graph import Graph
from verifier.graphs.node_names import quoted
from verifier.text import composed, decode, one_line, read_stream


class Format(StrEnum):
    GRAPH6 = "graph6"
    SPARSE6 = "sparse6"
    EDGE_LIST = "edgelist"
    ADJACENCY_LIST = "adjlist"
    MATRIX = "matrix"
    DIMACS = "dimacs"
    PACE = "pace"
    MATRIX_MARKET = "matrix-market"
    GML = "gml"
    GRAPHML = "graphml"
    DOT = "dot"
    JSON = "json"


FORMAT_NAMES = tuple(each.value for each in Format)

_EXTENSIONS = {
    extension: format
    for format, extensions in {
        Format.GRAPH6: ".g6 .graph6",
        Format.SPARSE6: ".s6 .sparse6",
        Format.EDGE_LIST: ".edgelist .edges",
        Format.ADJACENCY_LIST: ".adj .adjlist",
        Format.DIMACS: ".dimacs .col .clq",
        Format.PACE: ".gr",
        Format.MATRIX_MARKET: ".mtx",
        Format.GML: ".gml",
        Format.GRAPHML: ".graphml",
        Format.DOT: ".dot .gv",
        Format.JSON: ".json",
    }.items()
    for extension in extensions.split()
}

# Some of these would pass for an edge list, of another graph.
_UNREAD = {".net": "Pajek", ".tgf": "TGF", ".lgl": "LGL", ".sif": "SIF", ".metis": "METIS"}

_COMMENTS = r"(?:\s++|#.*+|//.*+|/\*(?s:.*?)\*/)*+"
_SIGNATURES = {
    Format.MATRIX_MARKET: r"\s*+%%MatrixMarket",
    Format.GRAPHML: r"\s*+<",
    Format.JSON: _COMMENTS + rf'(?:\{{{_COMMENTS}["}}]|\[\s*+[\[{{])',
    Format.DOT: _COMMENTS + rf'(?:strict\s++)?(?:di)?graph\b(?:{_COMMENTS}(?:[\w.-]++|"[^"]*+"))?'
    rf"{_COMMENTS}\{{(?!')",
    Format.GML: _COMMENTS + rf'(?:\w++\s++(?:"[^"]*+"|[\d.]++){_COMMENTS})*?graph\s*+\[',
    Format.DIMACS: r"(?:.*+\n)*?[ \t]*+p[ \t]++(?:edges?|col|tw|sp)[ \t]++\d"
    r"|(?:\s++|c\b.*+)*+(?:p[ \t]++[a-z]{2,}+[ \t]++\d++[ \t]++\d"
    r"|(?:e[ \t]++\d++[ \t]++\d++\s++){2})",
}


def read_graphs(data: bytes, origin: str, format_name: str | None, notify: Notify) -> list[Graph]:
    """The graphs of one file. Only graph6 and sparse6 hold more than one."""
    origin = one_line(origin)
    forced = None if format_name is None else _named(format_name)
    extension = PurePath(origin.lower().removesuffix(".gz")).suffix
    if extension in _UNREAD and not forced:
        raise InputError(
            f"{origin}: {_UNREAD[extension]} files are not read; export the graph as GraphML, or "
            "give --graph-format if the extension misleads"
        )
    text = composed(decode(_unzipped(data, origin), origin, notify))
    draft = Draft(origin, notify)
    if not text or text.isspace():
        raise draft.error(None, "there is no graph here: the input is empty")
    format = forced or _detected(text, _EXTENSIONS.get(extension))

    from verifier.graphs.formats import dimacs, dot, gml, graph6, graphml, layout, node_link

    match format:
        case Format.GRAPH6 | Format.SPARSE6:
            return graph6.read(text, origin, notify)
        case Format.EDGE_LIST:
            layout.read_edge_list(text, draft, forced=forced is not None)
        case Format.ADJACENCY_LIST:
            layout.read_adjacency_list(text, draft, forced=forced is not None)
        case Format.MATRIX:
            layout.read_matrix(text, draft)
        case None:
            layout.read_any(text, draft)
        case Format.DIMACS | Format.PACE:
            dimacs.read(text, draft)
        case Format.MATRIX_MARKET:
            dimacs.read_matrix_market(text, draft)
        case Format.GML:
            gml.read(text, draft)
        case Format.GRAPHML:
            graphml.read(text, draft)
        case Format.DOT:
            dot.read(text, draft)
        case Format.JSON:
            node_link.read(text, draft)
        case _:
            assert_never(format)
    return [draft.finish(origin)]


def _named(name: str) -> Format:
    if name.lower() in FORMAT_NAMES:
        return Format(name.lower())
    if format := _EXTENSIONS.get(f".{name.lower()}"):
        return format
    raise InputError(f"unknown graph format {quoted(name)}; use one of {', '.join(FORMAT_NAMES)}")


def _unzipped(data: bytes, origin: str) -> bytes:
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        return read_stream(gzip.open(io.BytesIO(data)), origin)  # type: ignore[arg-type]
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{origin}: the gzip data is damaged or cut short") from None


def _detected(text: str, by_extension: Format | None) -> Format | None:
    """None for rows of plain names or numbers, whose layout is still to be told."""
    from verifier.graphs.formats import graph6

    # A list has no syntax that another format would break, so its extension is not taken on trust.
    if by_extension not in (None, Format.EDGE_LIST, Format.ADJACENCY_LIST):
        return by_extension
    opening = text[: 2**16]
    if by_extension is None and graph6.looks_like(opening):
        return Format.GRAPH6
    for format, signature in _SIGNATURES.items():
        if re.match(signature, opening, re.IGNORECASE):
            return format
    return by_extension
