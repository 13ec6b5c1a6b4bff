"""What an edge list keeps to: rows of one shape, whole names, and comments that hide nothing."""

import re
import unicodedata
from collections import Counter
from decimal import Decimal
from operator import ne

from verifier.graphs.formats import Format
from verifier.graphs.formats.tables.heading import WEIGHT, Heading
from verifier.graphs.formats.tables.reading import Reading
from verifier.graphs.formats.tables.table import Table, column, filled
from verifier.graphs.node_names import NUMBER, quoted

_NO_VALUE = {"na", "n/a", "#n/a", "nan", "null", "none", "-", "?", "...", "…"}
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|NAME\?|(?:REF|VALUE|NUM|NULL|DIV/0)!)")
_UNPAIRED = r"[^([{]*+[([{][^)\]}]*+|[^()[\]{}]*+[)\]}].*"
_NOT_ONE_NAME = re.compile(r"[\d.]++(?:[\s,;|]++[\d.]*+)++|[,;].*|.*[,;]|.* -[->] .*|" + _UNPAIRED)
_MAY_HOLD_COMMENT = re.compile(f"(?:|{NUMBER.pattern}|.* )#")  # `7#old` and `b #old`, but not `C#`
_ZERO = re.compile(r"(?i)0(?:[.,]0*)?|false")
_NAME_THE_COLUMNS = "put a header above that calls the two ends `source` and `target`"


def examine(table: Table, heading: Heading, reading: Reading) -> None:
    """`table` holds the rows of edges, which `reading` has taken in."""
    if any(any(cells[2:]) for _, cells in table.rows if len(cells) > 2):
        _columns(table, heading.header, reading)
    if not re.fullmatch(r"(?:(?:0|[1-9][0-9]*+)\n)++", "\n".join(reading.nodes) + "\n"):
        _names(table, heading.ends, reading)
    _comments(table, reading)


def _columns(table: Table, header: list[str] | None, reading: Reading) -> None:
    rows = table.rows
    widths = {len(filled(cells)) for _, cells in rows}
    widest = max(rows, key=lambda row: len(filled(row[1])))[0]
    line, last = rows[-1]
    if table.ends_in_mid_line and rows[1:] and all(len(c) > len(last) for _, c in rows[:-1]):
        reading.doubt(line, "the file seems to be cut short in this line", "complete the line")
    # A matrix in long form lists every pair of nodes, with 0 for those that are no edge.
    if (n := len(reading.nodes)) > 2 and len(rows) >= n * (n - 1) // 2:
        for i, word in enumerate(header or ["", "", "weight"]):
            zeros = (at for at, cells in rows if _ZERO.fullmatch("".join(cells[i : i + 1])))
            if word.lower() in ("weight", "w", "value", "freq") and (zero := next(zeros, None)):
                reading.doubt(zero, "a weight of 0 may mean no edge", "delete such rows")
    if n == 2 and len(rows) > 1 and max(widths) > 3:
        reading.doubt(line, "this may be a matrix that is not square", "give it all its rows")
    if header:
        if max(widths) > len(header):  # a separator inside a name shifts the cells that follow it
            cause = "this line has more cells than the header"
            reading.doubt(widest, cause, "name every column, and quote names")
        return
    reading.whole = len(widths) == 1
    extras = {cell for _, cells in rows for cell in cells[2:]}
    firsts = column(rows, 0)
    is_tag = {name for name in reading.nodes if not name.isdecimal()} == firsts == {last[0]}
    whole_numbers = all(map(str.isdecimal, filter(None, extras)))
    may_be_lists = whole_numbers and not reading.whole and len(firsts) == len(rows)
    top = rows[0][1]
    across = len(rows) == 2 and all(map(ne, top, last)) and len({*top, *last}) <= len(top) + 1
    if not all(map(WEIGHT.fullmatch, extras)) and not all(map(NUMBER.fullmatch, reading.nodes)):
        line = next(line for line, cells in rows if not all(map(WEIGHT.fullmatch, cells[2:])))
        mend = _NAME_THE_COLUMNS if table.delimiter else "quote names that hold spaces"
        reading.doubt(line, "there are more than two names here", mend, Format.ADJACENCY_LIST)
    elif not reading.named and (max(widths) > 3 + reading.whole or may_be_lists):
        cause = "these rows are longer than an edge and its weights"
        reading.doubt(widest, cause, _NAME_THE_COLUMNS, Format.ADJACENCY_LIST)
    elif whole_numbers and (is_tag or _number_the_rows(table)):
        reading.doubt(
            widest, "the first column may number the rows, or be a tag", _NAME_THE_COLUMNS
        )
    elif across:
        reading.doubt(line, "each column may be an edge", "give each edge a line")


def _number_the_rows(table: Table) -> bool:
    """The first column counts, and as an end gives a loop or a repeat, where the third does not."""
    rows = [cells for _, cells in table.rows]
    if any(len(c) < 3 or c[0] != str(i) for i, c in enumerate(rows, int(rows[0][0] == "1"))):
        return False
    simple = [len({frozenset(c[i : i + 2]) for c in rows if c[i] != c[i + 1]}) for i in (0, 1)]
    return simple[0] < simple[1] == len(rows)


def _names(table: Table, ends: tuple[int, int], reading: Reading) -> None:
    """Is each name one whole node, and each node one name?"""
    rows, names = table.rows, reading.nodes

    def doubt(name: str, cause: str, mend: str) -> None:
        line = next(line for line, cells in rows if name in (cells[ends[0]], cells[ends[1]]))
        reading.doubt(line, f"{quoted(name)} {cause}", mend)

    numbers = [name for name in names if NUMBER.fullmatch(name)]
    words = [name for name in names if not NUMBER.fullmatch(name)]
    spelling = {Decimal(name): name for name in numbers}
    if twice := next((name for name in numbers if spelling[Decimal(name)] != name), None):
        other = quoted(spelling[Decimal(twice)])
        doubt(twice, f"and {other} may be one node or two", "spell each node in one way")
    spellings: dict[str, str] = {}
    for name in words:  # `Bern` and `BERN` are two nodes, but may be a slip
        plain = " ".join(unicodedata.normalize("NFKC", name[:200]).casefold().rstrip(".").split())
        if (other := spellings.setdefault(plain, name)) != name:
            reading.notice(f"{quoted(other)} and {quoted(name)} are read as two nodes")
            break
    (line, top), outer = rows[0], rows[0][1] + rows[-1][1]
    if len(words) <= 2 < len(numbers):
        uses = Counter(cells[end] for _, cells in rows for end in ends)
        for name in words:
            if name.lower() in _NO_VALUE or (uses[name] == 1 and name in outer):
                doubt(name, "is a word among numbers, so may be no node", "put # before its line")
    bare = [name for name in words if name not in table.quoted_cells]
    if piece := next(filter(_NOT_ONE_NAME.fullmatch, bare), None):
        doubt(piece, "may not be one whole name", "use one separator throughout, and quote names")
    pairs = [set(it) for name in bare[:2] if len(it := re.split(r"\W+", name)) == 2]
    if len(rows) == 1 and len(pairs) == 2 and pairs[0] & pairs[1]:
        doubt(bare[0], "may be an edge and no node", "give each edge a line, or quote names")
    firsts = column(rows, ends[0])
    if marked := next((n for n in bare if n not in firsts and _MAY_HOLD_COMMENT.match(n)), None):
        doubt(marked, "may end in a comment", "quote the name, or put spaces round the #")
    spaced = all(" " in name for name in firsts) and not firsts <= table.quoted_cells
    if spaced and all(WEIGHT.fullmatch(cells[ends[1]]) for _, cells in rows):
        doubt(top[ends[0]], "may be two names before a weight", "use one separator throughout")
    new = set(top[:2]) - column(rows[1:], 0, 1)
    if len(rows) > 2 and rows[1][0] - line > 1 and rows[-1][0] - rows[1][0] == len(rows) - 2:
        is_first = line == min(table.top) and line + 1 not in dict(table.comments)
        if is_first and any(len(name) > 3 for name in new):
            reading.doubt(line, "this may be a title, or an edge", "put # before a title")
    if len(new) == 2 and rows[1:]:
        reading.advice_if_disconnected = f"if line {line} is a header, put # before it"


def _comments(table: Table, reading: Reading) -> None:
    """Does a comment hide an edge, tell of more edges than there are, or mark another format?"""
    rows, m = table.rows, len(table.rows)
    marks = [line for line, text in table.comments if text == "#" and line > rows[0][0]]
    if len(marks) == 1:
        above = [cells[0] for line, cells in rows if line < marks[0]]
        if sorted(above) == sorted(column(rows[len(above) :], 0, 1)):
            reading.doubt(marks[0], "the lines above may list nodes, as in TGF", "delete them")
    for line, text in table.comments:
        if text.startswith("% bip ") and column(rows, 0) & column(rows, 1):  # as in KONECT
            reading.doubt(line, "each column may number nodes of its own", "give them other names")
        size = re.search(r"\bNodes: *\d+\s+Edges: *(\d{1,18})\b", text)  # as in SNAP's files
        if size and m < int(size[1]) != 2 * m:
            cause = f"this comment tells of {int(size[1]):,} edges, but there are {m:,}"
            reading.doubt(line, cause, "fetch the whole file or correct the comment")
        first, *others = [cell.strip() for cell in text.split(table.delimiter, 2)]
        if _SPREADSHEET_ERROR.fullmatch(first):
            raise reading.error(line, f"{quoted(first)} is a spreadsheet's error, and no node")
        if first in reading.nodes:
            raise reading.error(line, f"{quoted(first)} is a node, but starts a comment; quote it")
        is_name = first[1:2].isalnum() and first[1:] not in reading.nodes
        if is_name and others and others[0] in reading.nodes:
            reading.notice(f"line {line} is read as a comment; quote {quoted(first)} if a node")
