"""Names the constructs of the language, and those that a drawn model and its spec use."""

import re
from dataclasses import is_dataclass
from enum import Enum
from typing import get_args

from verifier.ir import expressions, model, spec, system
from verifier.ir.walk import walk

# These are gone by the time of the IR, or leave only a setting there.
_WORDS = "action", "const", "docked rule", "else if", "implies", "knows", "let", "function", "where"
_WORDS += "allows k > n", "crashes", "placement rooted", "apart", "dispersion"
_WORDS += "missing", "ports relabelled", "oriented", "byzantine", "labels none"
_WORDS += "procedure", "wait", "await", "while", "break", "return", "abort when", "label", "at"
_WORDS += ("measure",)
_SUGAR = {word: rf"\b{word}\b" for word in _WORDS} | {
    "docked(j)": r"(?s)docked\(j.*\nspec drawn",
    "wait N": r"\bwait \S",
    "return with a value": r"\breturn \S",
    "min or max with else": r"\((min|max) j\d+ in [^()]*: \w+ else",
    "tuple": r"(?<!\w)\([^(),]+, [^(),]+\) [<>=!]=? \(",
}
_KINDS = *get_args(expressions.Expr), *get_args(model.Statement), *get_args(spec.Clause)
_KINDS += expressions.Interval, expressions.Beyond
_ENUMS = {
    each
    for module in (expressions, model, spec, system)
    for each in vars(module).values()
    if isinstance(each, type) and issubclass(each, Enum)
}

# Read from the IR, so that a construct which is never drawn shows with a count of 0.
CONSTRUCTS = frozenset(
    {kind.__name__ for kind in _KINDS if is_dataclass(kind)}
    | {str(member) for enum in _ENUMS for member in enum}
    | set(_SUGAR)
)


def constructs_in(sources):
    job = sources.job("path:2", 2)
    asserted = tuple(each for each in job.properties if each.name in job.model.assertions)
    nodes = list(walk((job.model, job.specs[0].properties, asserted)))
    variables = *job.model.variables, *job.model.boards
    nodes += [part for each in variables for part in walk(tuple(vars(each).values()))]
    names = {str(node) if isinstance(node, Enum) else type(node).__name__ for node in nodes}
    text = "\n".join((sources.model, *sources.specs))
    return CONSTRUCTS & (names | {name for name, form in _SUGAR.items() if re.search(form, text)})
