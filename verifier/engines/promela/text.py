"""Lines of Promela, and the names and comments that carry a user's text into them."""

import re
from collections.abc import Hashable, Iterable, Sequence

from verifier.environment.text import one_line

Lines = list[str]

# SPIN takes 2,048 statements in one d_step, and none of our lines expands to more than ten.
LINES_IN_D_STEP = 200
# It takes 65,536 characters in one inline, once our macros are expanded.
CHARACTERS_IN_INLINE = 8000


def harmless(text: str) -> str:
    """On one line, and with nothing that opens or ends a comment, or joins two lines."""
    text = re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", one_line(text))
    return f"{text}." if text.rstrip().endswith("\\") else text


def comment(text: str) -> str:
    return f"/* {harmless(text)} */"


def quote(source: str, line: int) -> Lines:
    """That line of a model or spec, as a comment."""
    found = source.split("\n")[line - 1 : line] if line else []
    return [comment(f"{line}: {' '.join(each.split())}") for each in found]


def number(value: int) -> str:
    return str(value) if value >= 0 else f"({value})"


def type_for(low: int, high: int) -> str:
    if low >= 0 and high < 2**8:
        return "byte"
    return "short" if low >= -(2**15) and high < 2**15 else "int"


def indented(lines: Iterable[str]) -> Lines:
    return [each if each[:1] in ("", "#") else f"  {each}" for each in lines]


def braced(head: str, body: Iterable[str]) -> Lines:
    return [f"{head} {{", *indented(body), "};"]


def loop(index: str, low: object, high: object, body: Lines) -> Lines:
    return braced(f"for ({index} : {low} .. {high})", body or ["skip;"])


def branch(condition: str, then: Lines, otherwise: Sequence[str] = ()) -> Lines:
    first = [f":: {condition} ->", *indented(then or ["skip;"])]
    return ["if", *first, ":: else ->" if otherwise else ":: else", *indented(otherwise), "fi;"]


def size(lines: Lines) -> int:
    return sum(not each.lstrip().startswith(("/*", "#", "}", "fi;", ":: else")) for each in lines)


def fits_inline(lines: Lines) -> bool:
    code = (each for each in map(str.lstrip, lines) if not each.startswith("/*"))
    return sum(map(len, code)) <= CHARACTERS_IN_INLINE


class Program:
    """What the parts of one export share: its names, and the variables that only a step uses."""

    def __init__(self) -> None:
        self._names: dict[Hashable, str] = {}
        self._labels = 0
        self.constants: dict[str, int] = {}
        self.scratch: dict[str, None] = {"who": None}  # in order of first use
        # Outside a d_step, pan undoes an assignment by evaluating its index again. So the scratch
        # variables must then be in the state, where pan restores them too.
        self.stores_scratch = False

    def name(self, prefix: str, text: str, key: Hashable = None) -> str:
        """The prefix keeps it from the words of Promela, C and pan, and from our own names."""
        key = prefix, text, key
        if key not in self._names:
            name = stem = f"{prefix}_{re.sub(r'[^A-Za-z0-9_]+', '_', text).strip('_')[:60]}"
            taken, count = set(self._names.values()), 1
            while name in taken:
                name = f"{stem}_{(count := count + 1)}"
            self._names[key] = name
        return self._names[key]

    def label(self) -> str:
        self._labels += 1
        return f"stop_{self._labels}"

    def d_steps(self, *pieces: Lines) -> Lines:
        return [line for group in self.d_step_groups(*pieces) for line in group]

    def d_step_groups(self, *pieces: Lines) -> list[Lines]:
        """Deterministic code, in as few d_steps as SPIN allows. A piece is never cut."""
        groups: list[Lines] = []
        for piece in filter(None, pieces):
            if groups and size(groups[-1]) + size(piece) <= LINES_IN_D_STEP:
                groups[-1] += piece
            else:
                groups.append(list(piece))
        lines = []
        for group in groups:
            fits = size(group) <= LINES_IN_D_STEP
            self.stores_scratch |= not fits
            # A loop's exit may not lead into a d_step or out of one, hence each `skip`.
            lines.append(braced("d_step", [*group, "skip;"]) if fits else [*group, "skip;"])
        return lines
