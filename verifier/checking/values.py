"""Reads the values of options: alike for commands, suites and the API."""

import csv
import re
import time
from collections.abc import Sequence
from dataclasses import replace
from enum import Enum
from typing import TypeVar

from verifier.checking.options import BaseRequest
from verifier.environment import system_limits
from verifier.environment.budget import Budget
from verifier.environment.errors import InputError
from verifier.environment.frozen import dataclass
from verifier.environment.text import counted, did_you_mean, nearest_or_all
from verifier.graphs.graph import MAX_ROBOTS, AnyGraph, Graph
from verifier.ir.job import Placements
from verifier.ir.model import Model

MAX_THREADS = 1024
_MAX_SECONDS = 10**8
_UNITS = {"k": 2**10, "m": 2**20, "g": 2**30, "t": 2**40}

Choice = TypeVar("Choice", bound=Enum)


def parse_choice(option: str, value: object, choices: type[Choice]) -> Choice:
    try:
        return choices(value)
    except ValueError:
        hint = nearest_or_all(str(value), [each.value for each in choices])
        raise InputError(f"{option} cannot be `{value}`; {hint}") from None


def parse_count(option: str, value: object, most: int, least: int = 1) -> int:
    text = str(value).strip()
    if not re.fullmatch(r"[0-9]{1,20}", text) or not least <= int(text) <= most:
        raise InputError(f"{option} must be a whole number from {least} to {most:,}, not `{value}`")
    return int(text)


@dataclass(frozen=True)
class RobotCounts:
    least: int
    most: int | None  # None is as many as there are nodes
    fills: bool = False  # `n`: one robot for each node, and no fewer

    @property
    def word(self) -> str:
        """For the counts that only a graph can tell."""
        return "n" if self.fills else "all"

    def on(self, graph: Graph | AnyGraph, model: Model) -> range:
        if isinstance(graph, Graph) and not (model.allows_k_above_n and self.most):
            if self.most is None and graph.n > MAX_ROBOTS:
                raise InputError(
                    f"k can be at most {MAX_ROBOTS:,}, and `{self.word}` would go to {graph.n:,} "
                    f"on {graph.name}; give a range, such as 1..10"
                )
            most = min(self.most or graph.n, graph.n)
            return range(most if self.fills else self.least, most + 1)
        if self.most is None:
            raise InputError(f"{graph.name} has graphs of every size, so k cannot be `{self.word}`")
        return range(self.least, self.most + 1)


def parse_robot_counts(value: object) -> RobotCounts:
    text = as_written(value).strip()
    if text in ("all", "n"):
        return RobotCounts(1, None, fills=text == "n")
    if not (match := re.fullmatch(r"(-?[0-9]+)(?:\s*\.\.\s*(-?[0-9]+))?", text)):
        raise InputError(f"k must be a number, a range such as 2..5, `n` or `all`, not `{value}`")
    least, most = (parse_count("k", end, MAX_ROBOTS) for end in (match[1], match[2] or match[1]))
    if least > most:
        raise InputError(f"k={text} is an empty range; did you mean {most}..{least}?")
    return RobotCounts(least, most)


def as_written(value: object) -> str:
    if isinstance(value, range) and value.step == 1:
        return f"{value.start}..{value.stop - 1}"
    return str(value).lower() if type(value) is bool else str(value)


def require_lattice(model: Model, graph: Graph | AnyGraph) -> None:
    if model.oriented and not (isinstance(graph, Graph) and graph.lattice):
        raise InputError(
            f"{model.name} has the header `oriented`, and {graph.name} has no directions; "
            "only ring:N, grid:RxC and torus:RxC have them"
        )


def placement_for(model: Model, request: BaseRequest) -> object:
    own = "rooted" if model.rooted else "all"
    return own if request.placement is None else request.placement


def parse_seed(value: object) -> int:
    return parse_count("seed", value, 2**64 - 1, least=0)


def parse_placement(value: object, graph: Graph | AnyGraph, k: int) -> Placements | tuple[int, ...]:
    """Nodes go by the names that the graph's file gave them. One name is for all robots."""
    nodes = graph.node_names if isinstance(graph, Graph) else ()
    kinds = [each.value for each in Placements]
    if isinstance(value, str):
        if value in kinds:
            return Placements(value)
        if value not in nodes and (hint := did_you_mean(value, kinds)):
            raise InputError(f"placement cannot be `{value}`; {hint}")
        names = _split_names(value)
        if len(names) != k and value in nodes:  # a name with a comma in it
            names = [value]
        value = names * k if len(names) == 1 else names
    if not isinstance(value, Sequence):
        raise InputError(f"a placement is `all`, `rooted` or a list of nodes, not {value!r:.60}")
    if isinstance(graph, AnyGraph):
        raise InputError(f"{graph.name} has no named nodes, so it takes no placement of robots")
    if len(value) != k:
        named = counted(len(value), "node")
        raise InputError(
            f"the placement names {named}, but k is {k}; give one for each robot, or one for all"
        )
    number = {name: index for index, name in enumerate(nodes)}
    for name in map(str, value):
        if name not in number:
            some = ", ".join(nodes if graph.n <= 12 else [*nodes[:10], "…", nodes[-1]])
            raise InputError(f"placement: {graph.name} has no node `{name}`; its nodes are {some}")
    return tuple(number[str(name)] for name in value)


def _split_names(text: str) -> list[str]:
    """As a row of CSV, so that a name with a comma in it can be quoted."""
    try:
        return [name.strip() for name in next(csv.reader([text], skipinitialspace=True), [])]
    except csv.Error:
        raise InputError("a placement is one line of node names, such as 0,0,2") from None


def parse_budget(threads: object, max_seconds: object, max_memory: object) -> Budget:
    """None leaves a default. The clock starts now."""
    budget = Budget()
    if threads is not None:
        wanted = parse_count("threads", threads, MAX_THREADS)
        budget = replace(budget, threads=min([wanted, *system_limits.threads()]))
    if max_seconds is not None:
        budget = replace(budget, deadline=time.monotonic() + _parse_seconds(max_seconds))
    if max_memory is not None:
        # Asking for more than there is must not let the system kill the search.
        size = parse_size(max_memory)
        budget = replace(budget, max_memory=min(size, budget.max_memory), worker_memory=size)
    return budget


def _parse_seconds(value: object) -> float:
    try:
        if (seconds := float(str(value))) > 0:
            return min(seconds, _MAX_SECONDS)
    except ValueError:
        pass
    raise InputError(f"max-seconds must be a number above 0, not `{value}`")


def parse_size(value: object) -> int:
    pattern = r"([0-9]{1,15}(?:\.[0-9]+)?) *(?:([kmgt])i?)?b?"
    match = re.fullmatch(pattern, str(value).strip().lower())
    size = int(float(match[1]) * _UNITS.get(match[2], 1)) if match else 0
    if size < _UNITS["m"]:
        raise InputError(f"max-memory must be a size of 1M or more, such as 4G, not `{value}`")
    return size
