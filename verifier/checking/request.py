"""What a user asks for, as given: on the command line, in a suite file or through the API."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from verifier.graphs.graph import Graph
    from verifier.ir.model import Model

PAPER_MODELS = "helping-sync", "helping-async", "independent-async", "independent-sync"


@dataclass(frozen=True)
class Request:
    """`plan.plan` validates the values, so that every way of asking gets the same messages."""

    graphs: Sequence[str | Graph]
    k: object
    models: Sequence[str | Model] = ()
    specs: Sequence[str] = ()
    graph_format: str | None = None
    placement: str | Sequence[object] | None = None  # None leaves each model its own
    ports: object = "given"
    mutex: object = None
    crashes: object = None
    reachable: object = "each"
    engine: object = "explicit"
    cross_check: bool = False
    reduce: object = "auto"
    depth: object = None
    save_worst: bool = False
    first: bool = False
    on_cluster: bool = False  # then only its workers need a compiler
