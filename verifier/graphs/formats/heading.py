"""Finds where the edges of an edge list begin, below any title, header and counts."""

import re
from dataclasses import dataclass
from itertools import takewhile

from verifier.graphs.formats.doubts import WEIGHT, Doubts
from verifier.graphs.formats.table import Row, filled
from verifier.graphs.node_names import NUMBER, quoted, whole_number

_MOST_ROWS = 20
_PLAIN_PAIRS = "source/target from/to src/dst src/dest src/tgt source/destination source/dest"
_PLAIN_PAIRS += " origin/destination origin/target node/neighbor node/neighbour"
# These are as likely to be two nodes.
_UNSURE_PAIRS = "u/v i/j start/end tail/head parent/child node1/node2 nodea/nodeb vertex1/vertex2"
_UNSURE_PAIRS += " v1/v2 id1/id2"
_LETTERS = (["u", "v"], ["i", "j"])
_WEIGHT_HEADER = re.compile(r"(?i)w$|wt$|weight|cost|len|dist|cap|value|time|label|type")


@dataclass(frozen=True)
class Heading:
    height: int
    ends: tuple[int, int] = (0, 1)
    header: list[str] | None = None  # only a header that says where the ends are


def heading_of(rows: list[Row], doubts: Doubts) -> Heading:
    for position in range(min(_MOST_ROWS, len(rows))):
        for pairs in _PLAIN_PAIRS, _UNSURE_PAIRS:
            ends = _columns(rows[position][1], pairs)
            if pairs is _UNSURE_PAIRS and not ends and _is_numbered_twice(rows[position][1]):
                ends = 0, 1
            if ends and _is_header(rows, position, ends, pairs is _PLAIN_PAIRS, doubts):
                _skipped(rows[:position], "a title", doubts)
                return Heading(position + 1, ends, rows[position][1])
    height = _titles(rows, doubts)
    if rows and not height and [cell.lower() for cell in rows[0][1][:2]] in _LETTERS:
        doubts.draft.notice(f"line {rows[0][0]} is read as an edge; put # first if it is a header")
    return Heading(height + _counts(rows[height:], doubts))


def _columns(cells: list[str], pairs: str) -> tuple[int, int] | None:
    """`Source`, `from_id` and `FromNodeId` all name an end."""
    words = [re.sub(r"[\W_]", "", cell.lower()) for cell in cells[:100]]
    stems = [re.sub("^(?:node|id)|(?:node|vertex)?(?:id|name)?$", "", word) for word in words]
    for spellings in words, stems:
        for pair in pairs.split():
            near, far = pair.split("/")
            if near in spellings and far in spellings:
                return spellings.index(near), spellings.index(far)
    return None


def _is_numbered_twice(cells: list[str]) -> bool:
    """`city1,city2` or `Person A,Person B`."""
    pair = "\n".join(cells[:2])
    return bool(re.fullmatch(r"(?i)([^\W\d_]{3,}+)(?:([ _]?)1\n\1\2(?:2)|([ _])a\n\1\3b)", pair))


def _is_header(
    rows: list[Row], position: int, ends: tuple[int, int], plain: bool, doubts: Doubts
) -> bool:
    line, header = rows[position]
    below = [cells for _, cells in rows[position + 1 :] if cells != header]
    sure = _heads_weights(header, below, ends)
    if sure and not position:
        return True
    names = {cells[end] for cells in below for end in ends if end < len(cells)}
    words = [header[end] for end in ends]
    numbered = bool(names) and all(map(NUMBER.fullmatch, names))
    for above, cells in rows[:position]:
        cells = filled(cells)
        if numbered and not all(map(NUMBER.fullmatch, cells[:2])):  # "Figure 3"
            continue
        known = [cell in names or cell in words for cell in cells[:2]]
        if known == [True, True] or (len(cells) == len(header) and any(known)):
            if not (plain or sure):
                return False
            raise doubts.draft.error(
                above, f"this may be an edge, but line {line} is a header; move it, or put # first"
            )
    if sure:
        return True
    if not names.isdisjoint(words):
        if plain:
            raise doubts.draft.error(
                line,
                f"this may be a header, or an edge, as {quoted(min(names.intersection(words)))} is "
                "a node; put # before a header, or rename the node",
            )
        return False
    if plain or numbered:
        return True
    stem = words[0][:-1]
    if not names or (stem and any(name.startswith(stem) for name in names)):
        return False
    # `a b` above `u v` is one more edge, and `Edge list` is a title.
    if any(len(cells) > 1 and len("".join(cells[:2])) <= 4 for _, cells in rows[:position]):
        return False
    _skipped([rows[position]], "a header", doubts)
    return True


def _heads_weights(header: list[str], below: list[list[str]], ends: tuple[int, int]) -> bool:
    """Whether some other column has a word at the top, and only numbers under it."""
    return any(
        column not in ends
        and word[:1].isalpha()
        and not WEIGHT.fullmatch(word)
        and any(cells[column : column + 1] not in ([], [""]) for cells in below)
        and all(WEIGHT.fullmatch(cells[column]) for cells in below if column < len(cells))
        for column, word in enumerate(header[:100])
    )


def _titles(rows: list[Row], doubts: Doubts) -> int:
    """How many rows are titles, or a header in words that are not known here."""
    top = rows[:_MOST_ROWS]
    wordy = list(takewhile(lambda row: not any(map(NUMBER.fullmatch, row[1][:2])), top))
    if not wordy:
        return 0
    words = [cell for _, cells in wordy for cell in cells[:2] if cell]
    body = rows[len(wordy) :]
    numbered = body and all(NUMBER.fullmatch(cell) for _, cells in body for cell in cells[:2])
    if not (numbered and len(set(words)) == len(words)):
        wordy = wordy[:1] if _is_sentence(rows) else list(takewhile(_is_one_cell, wordy))
        below = [cells for _, cells in rows[len(wordy) + 1 :]]
        header = rows[len(wordy)][1] if below else []
        new = not any(cell in header[:2] for cells in below for cell in cells[:2])
        if new and _heads_weights(header, below, (0, 1)):
            wordy.append(rows[len(wordy)])
        body = rows[len(wordy) :]
    names = {cell for _, cells in body for cell in cells[:2]}
    for line, cells in wordy:
        pieces = re.split(r"[\s,;|]+", cells[0])
        if len(filled(cells)) == 1 and len(pieces) <= 3 and not names.isdisjoint(pieces[:2]):
            raise doubts.draft.error(
                line, "this may be a title, or an edge with another separator; put # before a title"
            )
    if numbered and wordy and len(header := filled(wordy[-1][1])) == len(filled(body[0][1])) > 2:
        third = {cells[2] for _, cells in body if len(cells) > 2}
        if not _WEIGHT_HEADER.match(header[2]) and all(map(str.isdecimal, third)):
            doubts.add(
                wordy[-1][0],
                "this header does not say which columns are the ends of an edge",
                "call them `source` and `target`",
            )
    _skipped(wordy, "a title or header", doubts)
    return len(wordy)


def _is_one_cell(row: Row) -> bool:
    return len(filled(row[1])) == 1


def _is_sentence(rows: list[Row]) -> bool:
    """Whether the first row has more words than any edge below, and shares no node with them."""
    words = filled(rows[0][1])
    return (
        len(rows) > 2
        and len(words) > 2
        and not any(map(WEIGHT.fullmatch, words[2:]))
        and all(len(cells) == 2 and set(cells).isdisjoint(words) for _, cells in rows[1:])
    )


def _counts(rows: list[Row], doubts: Doubts) -> int:
    """How many rows give the numbers of nodes and edges, as contest problems and textbooks do."""
    lone = list(takewhile(_is_one_cell, rows[:2]))
    top = lone or rows[:1]
    counts = [whole_number(cell) for _, cells in top for cell in filled(cells)]
    body = rows[len(top) :]
    if not body or len(counts) > 3 or None in counts:
        return 0
    wider = len(counts) == 2 and all(len(filled(cells)) > 2 for _, cells in body)
    if not (lone or wider) and len(body) not in counts and len(body) != 2 * (counts[1] or 0):
        return 0
    names = {cell for _, cells in body for cell in cells[:2]}
    n, m, line = len(names), len(body), top[0][0]
    if lone:
        if counts not in ([n], [m], [n, m]):
            raise doubts.draft.error(
                line,
                f"this is no edge, and no count of the {n:,} nodes or {m:,} edges below it: "
                "the file is cut short, or this line needs a # before it",
            )
    else:
        ends = set(top[0][1][:2])
        fits = counts in ([n, m], [n, m / 2], [n, n, m])
        if fits and ends <= names and (len(ends) == 1 or any(ends == {*c[:2]} for _, c in body)):
            return 0  # as an edge, it is a loop or a repeat, and changes nothing
        if not (fits and names.isdisjoint(ends)):  # or else, as an edge, it would hang in the air
            is_metis = counts[:2] == [m, sum(len(cells) for _, cells in body) / 2]
            if fits or wider or is_metis:
                doubts.add(line, "this may be an edge, or the graph's size", "put # before a size")
            return 0
    _skipped(top, "the graph's size", doubts)
    return len(top)


def _skipped(rows: list[Row], what: str, doubts: Doubts) -> None:
    for line, cells in rows:
        doubts.draft.notice(f"skipped line {line}, {quoted(' '.join(filled(cells)))}, as {what}")
