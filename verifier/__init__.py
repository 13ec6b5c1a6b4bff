"""A model checker for mobile robots on anonymous graphs. The names below are its public API."""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.3.0"
__all__ = [
    "HuntReport",
    "InputError",
    "InternalError",
    "Model",
    "ProofReport",
    "PropertyResult",
    "Replayed",
    "Report",
    "Result",
    "Trace",
    "Verdict",
    "assert_holds",
    "check",
    "draw",
    "hunt",
    "load_model",
    "prove",
    "replay",
]

if TYPE_CHECKING:
    from verifier.api import (
        HuntReport,
        InputError,
        InternalError,
        Model,
        ProofReport,
        PropertyResult,
        Replayed,
        Report,
        Result,
        Trace,
        Verdict,
        assert_holds,
        check,
        draw,
        hunt,
        load_model,
        prove,
        replay,
    )
else:

    def __getattr__(name):
        # Late, because the command lives in this package and must start at once.
        if name in __all__:
            return getattr(import_module("verifier.api"), name)
        raise AttributeError(f"module 'verifier' has no attribute {name!r}")

    def __dir__():
        return [*__all__, "__version__"]
