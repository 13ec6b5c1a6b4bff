"""Tells edge lists, adjacency lists and matrices apart: all three are rows of names or numbers."""

from verifier.graphs.draft import Draft
from verifier.graphs.formats import adjacency, edge_list, matrix
from verifier.graphs.formats.doubts import Doubts
from verifier.graphs.formats.table import Table, lines_of, table_of


def read_any(text: str, draft: Draft) -> None:
    lines = lines_of(text, draft)
    if adjacency.has_colons(lines):
        adjacency.read_with_colons(lines, draft)
        return
    table = table_of(lines, draft)
    if _is_matrix(table):
        matrix.read(table, draft)
    elif adjacency.looks_like(table):
        draft.notice("read as an adjacency list: a node, and then its neighbours")
        adjacency.read_plain(table, draft)
    else:
        edge_list.read(table, Doubts(draft, forced=False), may_be_adjacency=True)


def read_edge_list(text: str, draft: Draft, forced: bool) -> None:
    lines = lines_of(text, draft)
    table = table_of(lines, draft)
    doubts = Doubts(draft, forced)
    if adjacency.has_colons(lines):
        doubts.add(None, "this looks like an adjacency list", "give --graph-format adjlist")
    elif matrix.looks_like(table) and len(table.rows) > 2:
        doubts.add(None, "this looks like a matrix", "give --graph-format matrix")
    edge_list.read(table, doubts, may_be_adjacency=False)


def read_adjacency_list(text: str, draft: Draft, forced: bool) -> None:
    lines = lines_of(text, draft)
    if adjacency.has_colons(lines):
        adjacency.read_with_colons(lines, draft)
        return
    table = table_of(lines, draft)
    if not forced and _is_matrix(table):  # .adj is used for both
        matrix.read(table, draft)
    else:
        adjacency.read_plain(table, draft)


def read_matrix(text: str, draft: Draft) -> None:
    matrix.read(table_of(lines_of(text, draft), draft), draft)


def _is_matrix(table: Table) -> bool:
    """`0 1 2` over `1` over `2` would pass for a damaged matrix, but is a whole list."""
    if not matrix.looks_like(table):
        return False
    return len(table.rows[-1][1]) > 1 or not adjacency.looks_like(table)
