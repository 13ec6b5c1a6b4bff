"""Turns results into JSON and back. The fields are a promise: add to them, and change none.

A new field of a result's dataclass is written and read under its own name, with no edit here.
"""

from dataclasses import fields, is_dataclass
from enum import Enum, EnumType
from functools import cache
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, get_args, get_origin, get_type_hints

from verifier import __version__
from verifier.checking.hunting.result import (
    Approach,
    Counterexample,
    Hunt,
    HuntedProperty,
    HuntReport,
)
from verifier.checking.proving import ProofReport, ProofResult, ProvedProperty
from verifier.checking.report import Report
from verifier.checking.result import PropertyResult, Result
from verifier.ir.spec import Measure
from verifier.traces import files
from verifier.traces.trace import Trace

FORMAT = 1

# These keys come first, in this order. Those that are no field are computed, and not read back.
_FIRST: dict[type, str] = {
    Report: "verdict reason skipped left_out sources growth",
    Result: "model note timing knows warnings graph k placement ports mutex crashes assumes "
    "any_labels bits_leave_out cut_by maybe_cut_by engine verdict reason states seconds "
    "rules_never_fired final_configurations reductions cross_check",
    PropertyResult: "name verdict measure bound worst asked_of reason cut_runs",
    HuntReport: "verdict abandoned sources",
    Hunt: "model note drawn seed properties tried rules_never_fired seconds stopped warnings "
    "verdict",
    Counterexample: "trace command",
    ProofReport: "verdict sources",
    ProofResult: "model verdict",
}
_OF_A_BOUND = "measure", "bound", "worst", "nearest", "nearest_by_k", "greatest_by_k", "fit"
_TRACED = PropertyResult, Counterexample, ProvedProperty, Approach


def report_document(report: Report | HuntReport | ProofReport) -> dict[str, Any]:
    return {"format": FORMAT, "version": __version__, **encode(report)}


def encode(value: Any, whole_traces: bool = False) -> Any:
    """A trace is given by the name of its file, or with `whole_traces` by the file's text."""
    if isinstance(value, Enum):
        return value.value
    if isinstance(value, Path):
        return str(value)
    if isinstance(value, Trace):
        return files.dumps(value)
    if isinstance(value, tuple):
        return [encode(each, whole_traces) for each in value]
    if is_dataclass(value):
        return {key: encode(it, whole_traces) for key, it in _entries(value, whole_traces).items()}
    return value


def _entries(value: Any, whole_traces: bool) -> dict[str, Any]:
    keys = *_FIRST.get(type(value), "").split(), *(each.name for each in fields(value))
    entries = {key: getattr(value, key) for key in keys}
    absent = {"saved_as", "searched", "real_steps"}  # the last two only word a proof's failure
    if isinstance(value, Result | ProofResult | Hunt):
        absent.add("sources")  # the report has them once
    if isinstance(value, PropertyResult) and not value.is_measure:
        absent.add("is_measure")
    if isinstance(value, PropertyResult) and value.at_least is None:
        absent.add("at_least")
    if isinstance(value, Report):
        absent.add("abandoned")  # `reason` has it
    if isinstance(value, PropertyResult | HuntedProperty) and not value.measure:
        absent.update(_OF_A_BOUND)
    if isinstance(value, PropertyResult | HuntedProperty) and not value.variable:
        absent.add("variable")
    if isinstance(value, PropertyResult) and value.measure != Measure.EXPECTED_ROUNDS.value:
        absent.update(("expected", "worst_placement"))
    if isinstance(value, PropertyResult) and not value.with_probability_1:
        absent.add("with_probability_1")
    if isinstance(value, PropertyResult) and not value.asked_of:
        absent.add("asked_of")
    if isinstance(value, _TRACED) and not whole_traces:
        entries |= {key: value.saved_as for key, it in entries.items() if isinstance(it, Trace)}
    return {key: it for key, it in entries.items() if key not in absent}


_field_types = cache(get_type_hints)


def decode(kind: Any, data: Any) -> Any:
    """Undoes `encode` with whole traces. A key that the class does not have is a KeyError."""
    if isinstance(kind, UnionType):
        if data is None and NoneType in get_args(kind):
            return None
        tuples = [each for each in get_args(kind) if get_origin(each) is tuple]
        kind = tuples[0] if tuples and isinstance(data, list) else get_args(kind)[0]
    if get_origin(kind) is tuple:
        return tuple(decode(get_args(kind)[0], each) for each in data)
    if kind is Trace:
        return files.loads(data, "a resumed trace")
    if isinstance(kind, type) and is_dataclass(kind):
        types = _field_types(kind)
        computed = set(_FIRST.get(kind, "").split()) - types.keys()
        return kind(**{key: decode(types[key], data[key]) for key in data if key not in computed})
    return kind(data) if isinstance(kind, EnumType) else data
