"""Orders node names, and makes them safe to show."""

import re
from collections.abc import Sequence

from verifier.text import one_line

NUMBER = re.compile(r"[-+]?(?:\d{1,100}(?:\.\d{0,100})?|\.\d{1,100})(?:[eE][-+]?\d{1,3})?")
_DIGITS = re.compile(r"(\d{1,100})")


def whole_number(text: str) -> int | None:
    """The value of a plain run of digits. Unlike `int`, this refuses `1_0`, `-1` and a megabyte."""
    return int(text) if text.isdecimal() and len(text) <= 100 else None


def sorted_positions(names: Sequence[str]) -> list[int]:
    """Positions in `names`, smallest name first: numbers by value, then words, n2 before n10."""
    if all(map(str.isdecimal, names)) and max(map(len, names), default=0) <= 100:
        return sorted(range(len(names)), key=list(map(int, names)).__getitem__)
    numbers, words = {}, {}
    for position, name in enumerate(names):
        if NUMBER.fullmatch(name):
            numbers[position] = whole_number(name) or float(name), name
        else:
            # One flat string compares far faster than a list of pieces.
            words[position] = f"{_DIGITS.sub(_length_first, name)}\0\0{name}"
    return sorted(numbers, key=numbers.__getitem__) + sorted(words, key=words.__getitem__)


def _length_first(digits: re.Match[str]) -> str:
    value = str(int(digits[0]))
    return f"\0{chr(len(value))}{value}"


def quoted(text: str) -> str:
    """A piece of a user's file, short and harmless enough for a message."""
    return f"'{one_line(text if len(text) <= 60 else text[:57] + '...')}'"
