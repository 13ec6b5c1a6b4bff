"""Finds an engine by name, importing only the one that is asked for."""

from collections.abc import Sequence
from enum import Enum
from functools import cache
from importlib import import_module

from verifier.engines.interface import Engine, Job


class EngineName(Enum):
    EXPLICIT = "explicit"
    Z3 = "z3"
    REFERENCE = "reference"


_PACKAGES = {
    EngineName.EXPLICIT: "explicit",
    EngineName.Z3: "smt",
    EngineName.REFERENCE: "reference",
}

NO_COMPILER = "found no C compiler (set $CC, install cc, or `pip install ziglang`)"


@cache
def available(name: EngineName) -> EngineName:
    """The engine that stands in for this one on this machine."""
    if name is not EngineName.EXPLICIT:
        return name
    from verifier.engines.explicit.compilation.compiler import find_compilers

    return name if find_compilers() else EngineName.REFERENCE


def load(name: EngineName) -> Engine:
    check: Engine = import_module(f"verifier.engines.{_PACKAGES[name]}.engine").check
    return check


def prepare(jobs: Sequence[Job]) -> None:
    """Starts compiling in the background what the explicit engine will need for these jobs."""
    if available(EngineName.EXPLICIT) is EngineName.EXPLICIT:
        from verifier.engines.explicit import engine

        engine.prepare(jobs)
