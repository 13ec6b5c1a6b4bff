"""Finds the header of an edge list, and by it the two columns that hold the ends."""

import re
from typing import NamedTuple

from verifier.graphs.formats.tables.reading import Reading
from verifier.graphs.formats.tables.table import MOST_TITLES, Row, Table, column, filled
from verifier.graphs.node_names import NUMBER, quoted

WEIGHT = re.compile(r"|[-+−]?[\d.,]+(?:[eE][-+]?\d+)?%?|(?i:inf|nan|na|n/a|null|none|true|false)")

_PAIRS = "source/target from/to src/dst src/dest src/tgt source/destination source/dest"
_PAIRS += " origin/destination origin/target node/neighbor node/neighbour"
# These are as likely to be two nodes.
_UNSURE_PAIRS = "u/v i/j start/end tail/head parent/child node1/node2 nodea/nodeb vertex1/vertex2"
_UNSURE_PAIRS += " v1/v2 id1/id2"
_NUMBERED_TWICE = re.compile(r"(?i)([^\W\d_]{3,}+)(?:([ _]?)1\n\1\2(?:2)|([ _])a\n\1\3b)")
_WEIGHT_WORD = re.compile(r"(?i)2$|w$|wt$|weight|cost|len|dist|cap|value|time|label|type")


class Heading(NamedTuple):
    height: int
    ends: tuple[int, int] = (0, 1)
    header: list[str] | None = None  # only one that says where the ends are


def heading_of(table: Table, reading: Reading) -> Heading:
    rows = table.rows
    for at, (line, header) in enumerate(rows[:MOST_TITLES]):
        if table.top.get(line, "x")[0] in ' "' and _are_numbered(rows[at + 1 :], len(header) + 1):
            header = ["", *header]  # R and pandas print no cell above the row numbers
        indexed = len(header) > 2 and not header[0] and all(header[1:3])
        ruled = line + 1 in table.rules and len(filled(header)) == 2  # as in Markdown
        plain = names_ends(header, _PAIRS) or ((0, 1) if ruled else None)
        ends = plain or names_ends(header)
        if not ends and indexed:
            _doubt_columns((line, header[1:]), column(rows[at + 1 :], 3), reading)
        if not ends and (indexed or _NUMBERED_TWICE.fullmatch("\n".join(header[:2]))):
            ends = int(indexed), indexed + 1
        if ends and _is_header(rows, Heading(at + 1, ends, header), bool(plain), reading):
            reading.skip(rows[:at], "a title")
            return Heading(at + 1, ends, header)
    line, cells = rows[0]
    as_pandas_names_columns = " " not in table.top.get(line, " ").strip() and _count(cells, 0)
    if titles := table.titles:
        reading.skip(titles, "a title or header")
        below = rows[len(titles) :]
        if len(filled(titles[-1][1])) == len(filled(below[0][1])) and below[0][1][0].isdecimal():
            _doubt_columns(titles[-1], column(below, 2), reading)
    elif cells[:2] in (["u", "v"], ["i", "j"]) or as_pandas_names_columns:
        reading.notice(f"line {line} is read as an edge; put # first if it is a header")
    return Heading(len(titles))


def names_ends(
    cells: list[str], pairs: str = f"{_PAIRS} {_UNSURE_PAIRS}"
) -> tuple[int, int] | None:
    """`Source`, `from_id` and `FromNodeId` all name an end."""
    words = [re.sub(r"[\W_]", "", cell.lower()) for cell in cells[:100]]
    stems = [re.sub("^(?:node|id)|(?:node|vertex)?(?:id|name)?$", "", word) for word in words]
    for spellings in words, stems:
        for near, far in (pair.split("/") for pair in pairs.split()):
            if near in spellings and far in spellings:
                return spellings.index(near), spellings.index(far)
    return None


def _count(cells: list[str], first: int) -> bool:
    return all(cell.strip("[,]:") == str(number) for number, cell in enumerate(cells, first))


def _are_numbered(rows: list[Row], width: int) -> bool:
    firsts = [cells[0] for _, cells in rows] if all(len(c) == width for _, c in rows) else []
    return width > 2 and bool(firsts) and (_count(firsts, 0) or _count(firsts, 1))


def _is_header(rows: list[Row], heading: Heading, plain: bool, reading: Reading) -> bool:
    """A header's words are no nodes, unless it heads numbers; and no edge stands above it."""
    header, (line, written) = heading.header or [], rows[at := heading.height - 1]
    sure = not header[0]
    below = [row for row in rows[at + 1 :] if row[1] != written]
    for i, word in enumerate(header[:100]):
        if not sure and i not in heading.ends and word[:1].isalpha() and not WEIGHT.fullmatch(word):
            sure = any(under := column(below, i)) and all(map(WEIGHT.fullmatch, under))
    if sure and not at:
        return True
    names, words = column(below, *heading.ends), {header[end] for end in heading.ends}
    numbered = bool(names) and all(map(NUMBER.fullmatch, names))
    for above, cells in rows[:at]:
        known = [cell in names or cell in words for cell in filled(cells)[:2]]
        is_edge = known == [True, True] or (len(filled(cells)) == len(header) and any(known))
        if is_edge and (not numbered or all(map(NUMBER.fullmatch, cells[:2]))):
            if not header[0] or not (plain or sure):
                return False
            cause = f"this may be an edge, but line {line} is a header; move it, or put # first"
            raise reading.error(above, cause)
    if plain and not sure and names & words:
        cause = f"this may be a header, or an edge, as {quoted(min(names & words))} is a node"
        raise reading.error(line, f"{cause}; put # before a header, or rename the node")
    if sure or plain or numbered:
        return True
    # `v1 v2` above `v3 v4` is an edge, and so is `a b` above `u v`.
    stem = header[heading.ends[0]][:-1]
    short = any(len(c) > 1 and len("".join(c[:2])) <= 4 for _, c in rows[:at])
    if not names or names & words or short or (stem and any(n.startswith(stem) for n in names)):
        return False
    reading.skip([rows[at]], "a header")
    return True


def _doubt_columns(header: Row, third: set[str], reading: Reading) -> None:
    """Under words that are not known here, a third column of whole numbers may be an end."""
    line, words = header
    if any(words[2:3]) and not _WEIGHT_WORD.match(words[2]) and all(map(str.isdecimal, third)):
        cause = "this header does not say which columns are the ends of an edge"
        reading.doubt(line, cause, "call them `source` and `target`")
