"""Refuses a list of too many edges from its text, at a fraction of what its rows would cost."""

import re
from operator import xor

from verifier.graphs import limits
from verifier.graphs.draft import Draft
from verifier.graphs.node_names import NUMBER

_MOST_LINES_FOR_AN_EDGE = 4  # from both ends, each with a blank line
_MOST_ROWS_THAT_ARE_NO_EDGES = 32


def refuse_too_many_edges(text: str, source: Draft) -> None:
    """Counts different hashes of pairs, of which there are no more than different edges."""
    height = text.count("\n")
    limits.check_size(0, height // _MOST_LINES_FOR_AN_EDGE, source.origin)
    if height <= limits.MAX_EDGES:
        return
    top = re.sub(r"(?m)^[#%].*\n| \{.*", "", text[: 2**16]).partition("\n")[0]
    first = re.split(r"[\s,;]+", top.rstrip())
    if len(first) > 2 and not all(map(NUMBER.fullmatch, first[:2])):
        return  # a header may put the ends in any column
    pairs: set[int] = set()
    for piece in source.pieces(text):
        cells = piece.replace(",", " ").replace(";", " ").split()
        width, rest = divmod(len(cells), piece.count("\n") + 1)
        if 2 <= width <= 3 and not rest and not any(sign in piece for sign in "\"'#%:("):
            pairs.update(map(xor, map(hash, cells[::width]), map(hash, cells[1::width])))
            limits.check_size(0, len(pairs) - _MOST_ROWS_THAT_ARE_NO_EDGES, source.origin)
