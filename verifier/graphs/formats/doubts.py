"""The signs that rows which pass for an edge list mean another graph than the one they spell."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from decimal import Decimal

from verifier.graphs.draft import Draft
from verifier.graphs.formats.table import Row, Table, filled
from verifier.graphs.node_names import NUMBER, quoted

WEIGHT = re.compile(r"|[-+−]?[\d.,]+(?:[eE][-+]?\d+)?%?|(?i:inf|nan|na|n/a|null|none|true|false)")

_PLAIN_NUMBER = re.compile("0|[1-9][0-9]*")
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|NAME\?|(?:REF|VALUE|NUM|NULL|DIV/0)!)")
_NO_VALUE = {"na", "n/a", "#n/a", "nan", "null", "none", "-", "?", "...", "…"}
_NAME_THE_COLUMNS = "put a header above that calls the two ends `source` and `target`"


@dataclass(frozen=True)
class Doubts:
    """A doubt refuses the file. Where the user has said `edgelist`, it is only a notice."""

    draft: Draft
    forced: bool

    def add(self, line: int | None, cause: str, mend: str) -> None:
        if not self.forced:
            raise self.draft.error(
                line, f"{cause}; {mend}, or give --graph-format edgelist to read it as it stands"
            )
        self.draft.notice(f"{f'line {line}: ' if line else ''}{cause}; read as it stands")


def about_columns(table: Table, rows: list[Row], doubts: Doubts, may_be_adjacency: bool) -> None:
    """With no header to go by: are the first two cells the ends, and the others weights?"""
    wide = [(line, filled(cells)) for line, cells in rows if any(cells[2:])]
    if not wide:
        return
    line = wide[0][0]
    firsts = {cells[0] for _, cells in rows}
    names = firsts.union(cells[1] for _, cells in rows)
    extras = {cell for _, cells in wide for cell in cells[2:]}
    widths = {len(cells) for _, cells in wide}
    if not all(map(WEIGHT.fullmatch, extras)) and not all(map(NUMBER.fullmatch, names)):
        line = next(line for line, cells in wide if not all(map(WEIGHT.fullmatch, cells[2:])))
        mend = _NAME_THE_COLUMNS if table.splitter.delimiter else "quote names that hold spaces"
        doubts.add(line, "there are more than two names here", mend)
    elif len(firsts) == 1 and not NUMBER.fullmatch(min(firsts)) and _numbered(rows, extras):
        doubts.add(line, f"{quoted(min(firsts))} may be a tag and no node", _NAME_THE_COLUMNS)
    elif may_be_adjacency and len(firsts) == len(rows) and all(map(str.isdecimal, extras)):
        ragged = len(widths) > 1 or len(wide) < len(rows)
        if ragged or max(widths) > 4 or _may_list_neighbours(rows):
            doubts.add(
                line,
                "the third column may hold weights, or nodes",
                f"give --graph-format adjlist or matrix, or {_NAME_THE_COLUMNS}",
            )
    elif may_be_adjacency and (len(widths) > 1 or max(widths) > (3 + (len(wide) == len(rows)))):
        doubts.add(line, "these rows are longer than an edge and its weights", _NAME_THE_COLUMNS)


def _may_list_neighbours(rows: list[Row]) -> bool:
    """Whether this is a whole adjacency list of one-way edges, or the start of a two-way one."""
    lists = {cells[0]: filled(cells[1:]) for _, cells in rows}
    if any(len({near, *fars}) <= len(fars) for near, fars in lists.items()):
        # Weights often repeat an end. Only a loop in the second column speaks against them.
        loops = any(fars[0] == near for near, fars in lists.items())
        return loops and all(far in lists for fars in lists.values() for far in fars)
    answered = [near in lists[far] for near, fars in lists.items() for far in fars if far in lists]
    return len(answered) == sum(map(len, lists.values())) or (bool(answered) and all(answered))


def _numbered(rows: list[Row], extras: set[str]) -> bool:
    return all(map(str.isdecimal, extras)) and all(cells[1].isdecimal() for _, cells in rows)


def about_weights(rows: list[Row], column: int, doubts: Doubts) -> None:
    """A matrix in long form lists every pair of nodes, with 0 for those that are no edge."""
    n = len(doubts.draft.nodes)
    if n < 3 or len(rows) < n * (n - 1) // 2:
        return
    weights = [(line, cells[column]) for line, cells in rows if len(cells) > column]
    for line, weight in weights:
        if re.fullmatch(r"0(?:[.,]0*)?|false", weight.lower()):
            doubts.add(line, "a weight of 0 may mean no edge", "delete the rows that are no edges")
            return


def about_names(table: Table, rows: list[Row], columns: tuple[int, int], doubts: Doubts) -> None:
    """Is each name one whole node, and each node one name?"""
    names = doubts.draft.nodes
    odd = [name for name in names if not _PLAIN_NUMBER.fullmatch(name)]
    if not odd:
        return
    edges = [(line, (cells[columns[0]], cells[columns[1]])) for line, cells in rows]

    def doubt(name: str, cause: str, mend: str) -> None:
        line = next(line for line, ends in edges if name in ends)
        doubts.add(line, f"{quoted(name)} {cause}", mend)

    numbers = [name for name in names if NUMBER.fullmatch(name)]
    spelling = {Decimal(name): name for name in numbers}
    if twice := next((name for name in numbers if spelling[Decimal(name)] != name), None):
        other = quoted(spelling[Decimal(twice)])
        doubt(twice, f"and {other} may be one node or two", "spell each node in one way")
    words = [name for name in odd if not NUMBER.fullmatch(name)]
    _tell_of_lookalikes(words, doubts.draft)
    if len(words) <= 2 < len(numbers):
        uses = Counter(name for _, ends in edges for name in ends)
        for name in words:
            if name.lower() in _NO_VALUE or (
                uses[name] == 1 and name in edges[0][1] + edges[-1][1]
            ):
                doubt(name, "is a word among numbers, so may be no node", "put # before its line")
    firsts = {near for _, (near, _) in edges if "#" in near}
    bare = [name for name in words if name not in table.splitter.quoted_cells]
    if piece := next(filter(_is_split_wrongly, bare), None):
        doubt(piece, "may not be one whole name", "use one separator throughout, and quote names")
    if marked := next((name for name in bare if _may_hold_comment(name, firsts, names)), None):
        doubt(marked, "may end in a comment", "quote the name, or put spaces round the #")
    spaced = all(" " in near and WEIGHT.fullmatch(far) for _, (near, far) in edges)
    if spaced and any(near not in table.splitter.quoted_cells for _, (near, _) in edges):
        doubt(edges[0][1][0], "may be two names before a weight", "use one separator throughout")


def _tell_of_lookalikes(names: list[str], draft: Draft) -> None:
    """`Bern` and `BERN` are two nodes, but an edge list has no list of nodes to catch a slip."""
    spellings: dict[str, str] = {}
    for name in names:
        plain = " ".join(unicodedata.normalize("NFKC", name[:200]).casefold().rstrip(".").split())
        if (other := spellings.setdefault(plain, name)) != name:
            draft.notice(f"{quoted(other)} and {quoted(name)} are read as two nodes")
            return


def _is_split_wrongly(name: str) -> bool:
    if any(name.count(left) != name.count(right) for left, right in ("()", "[]", "{}")):
        return True
    return bool(re.fullmatch(r"[\d.]++(?:[\s,;|]++[\d.]*+)++|[,;].*|.*[,;]|.* (?:--|->) .*", name))


def _may_hold_comment(name: str, firsts: set[str], names: dict[str, int]) -> bool:
    """`C#`, `a#1` and `Room #5` are names, but `7#old` and `b #old` need to be seen again."""
    before, mark, after = name.partition("#")
    if not mark or name in firsts:
        return False
    if not before or NUMBER.fullmatch(before.strip()):
        return True
    return before.endswith(" ") and (before.strip() in names or not after[:1].isdecimal())


def about_first_row(table: Table, rows: list[Row], doubts: Doubts) -> None:
    """`Graph A`, a blank line and then edges: is the first row a title that mentions a node?"""
    if len(rows) < 3 or rows[0][0] != table.rows[0][0] or rows[1][0] == rows[0][0] + 1:
        return
    (line, first), *others = rows
    unbroken = others[-1][0] - others[0][0] == len(others) - 1
    after_blank = all(at != line + 1 for at, _ in table.lines.comments)
    new = set(first[:2]).difference(cell for _, cells in others for cell in cells[:2])
    if unbroken and after_blank and any(len(name) > 3 for name in new):
        doubts.add(line, "this may be a title, or an edge", "put # before a title")


def about_comments(table: Table, rows: list[Row], doubts: Doubts) -> None:
    """Does a comment hide an edge, tell of more edges than there are, or mark another format?"""
    draft = doubts.draft
    edges = len(rows)
    marks = [line for line, text in table.lines.comments if text == "#" and line > rows[0][0]]
    if len(marks) == 1:
        above = [cells[0] for line, cells in rows if line < marks[0]]
        below = {cell for line, cells in rows if line > marks[0] for cell in cells[:2]}
        if sorted(above) == sorted(below):
            doubts.add(marks[0], "the lines above may list nodes, as in TGF", "delete them")
    for line, text in table.lines.comments:
        if text.startswith("% bip "):  # as in KONECT's files
            doubts.add(line, "each column may number nodes of its own", "give them other names")
        claim = re.search(r"\bNodes: *\d+\s+Edges: *(\d{1,18})\b", text)  # as in SNAP's files
        if claim and int(claim[1]) not in (edges, 2 * edges) and int(claim[1]) > edges:
            doubts.add(
                line,
                f"this comment tells of {int(claim[1]):,} edges, but there are {edges:,}",
                "fetch the whole file or correct the comment",
            )
        first, *others = [cell.strip() for cell in text.split(table.splitter.delimiter, 2)]
        if _SPREADSHEET_ERROR.fullmatch(first):
            raise draft.error(line, f"{quoted(first)} is a spreadsheet's error, in place of a node")
        if first in draft.nodes:
            raise draft.error(line, f"{quoted(first)} is a node, but starts a comment; quote it")
        is_name = first[1:2].isalnum() and first[1:] not in draft.nodes
        if is_name and others and others[0] in draft.nodes:
            draft.notice(f"line {line} is read as a comment; quote {quoted(first)} if it is a node")
