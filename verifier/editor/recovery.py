"""Parses what it can of a file that is being typed, one declaration at a time."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice, pairwise
from typing import Literal

from verifier.editor.vocabulary import DECLARATIONS
from verifier.language import syntax as s
from verifier.language.errors import Mistake
from verifier.language.parser import parse

Kind = Literal["model", "spec"]

_DECLARATION = re.compile(rf'^[ \t]*(?:{"|".join(DECLARATIONS)})[ \t]+[\w"]', re.MULTILINE)
_PROSE = re.compile(r'#.*|".*?"(?=[ \t]*(?:[#;]|$))|"[^"\n]*"?', re.MULTILINE)
_MOST_TRIES = 4  # to cut one declaration short
_MOST_BROKEN = 20  # in one file; beyond that it is hardly a model, and each takes time


@dataclass(frozen=True)
class Parsed:
    declaration: s.Declaration
    cut: int | None = None  # from this offset on, the rest of it did not parse


def without_prose(plain: str) -> str:
    """With comments blanked out, and the inside of strings, so that offsets stay."""
    return _PROSE.sub(
        lambda it: " " * len(it[0]) if it[0][0] == "#" else re.sub('[^"]', " ", it[0]), plain
    )


def declaration_starts(code: str) -> list[int]:
    return sorted({0, *(each.start() for each in _DECLARATION.finditer(code))})


def recover(code: str, kind: Kind) -> list[Parsed]:
    found: list[Parsed] = []
    broken = 0
    for start, end in pairwise([*declaration_starts(code), len(code)]):
        parsed = _parse_alone(code[start:end], start, kind)
        found += parsed
        broken += not parsed or parsed[0].cut is not None
        if broken == _MOST_BROKEN:
            break
    return found


@lru_cache(maxsize=256)  # a key leaves the declarations before it as they were
def _parse_alone(text: str, start: int, kind: Kind) -> list[Parsed]:
    alone = " " * start + text
    try:
        return list(map(Parsed, parse(alone, kind)))
    except Mistake as mistake:
        return _cut_short(alone, start, mistake.at.start, kind)


def _cut_short(alone: str, start: int, mistake: int, kind: Kind) -> list[Parsed]:
    # A bracket that is never closed is blamed where it opens, though what follows may be fine.
    ends = [len(alone), mistake] if alone[mistake : mistake + 1] in "([{" else [mistake]
    for cut, filler in (it for end in ends for it in islice(_cuts(alone, start, end), _MOST_TRIES)):
        kept = alone[:cut] + filler
        for opener in reversed(_unclosed(kept)):
            kept += {"(": ")", "[": "]", "{": "}"}[opener]
        for ending in "", "{}":  # a rule that was cut in its guard lacks a block
            with suppress(Mistake):
                return [Parsed(each, cut) for each in parse(kept + ending, kind)]
    return []


def _cuts(alone: str, start: int, end: int) -> Iterator[tuple[int, str]]:
    """From the last to the first: after a statement, or where only an expression is missing."""
    for found in reversed(list(re.finditer(r"[{};\n]|(:=?|=|\bwhe(?:n|re)\b)", alone[start:end]))):
        yield start + found.end(), " true" if found[1] else ""


def _unclosed(code: str) -> list[str]:
    openers: list[str] = []
    for bracket in re.findall(r"[][(){}]", code):
        if bracket in "([{":
            openers.append(bracket)
        elif openers:
            openers.pop()
    return openers
