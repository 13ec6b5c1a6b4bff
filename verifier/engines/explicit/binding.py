"""The structures and functions of the C side, as ctypes sees them."""

from array import array
from collections.abc import Iterable
from concurrent.futures import Future, wait
from ctypes import (
    CDLL,
    POINTER,
    Array,
    Structure,
    c_int,
    c_int32,
    c_int64,
    c_size_t,
    c_uint64,
    c_void_p,
)
from enum import IntEnum
from functools import cache

from verifier.limits.budget import Budget

NONE = -1
IDLE, ARRIVAL = -1, -2
ORDINAL_BITS = 24
SEED = 1 << 39
SHARDS = 64
TOO_MANY_OUTCOMES = 3
MAX_RECORD_WORDS = (1 << 16) - 1
POLL_SECONDS = 0.02


def _fields(kind: type, names: str) -> list[tuple[str, type]]:
    return [(name, kind) for name in names.split()]


class Instance(Structure):
    _fields_ = (
        *_fields(c_int32, "k n m delta mutex moves_cap rounds_cap symmetric"),
        *_fields(c_int32, "layers layer_span watch_cycles watch_fairness count_endings"),
        *_fields(c_int32, "as_completed record_words"),
        *_fields(c_void_p, "first_port neighbour entry_port"),
    )


class ClauseRecord(Structure):
    _fields_ = (
        *_fields(c_int64, "active twice_limit twice_per_node per_edge worst witness_length"),
        ("witness", c_uint64),
    )


class Options(Structure):
    _fields_ = _fields(c_int32, "workers layers keep_links keep_cycles")


class Status(Structure):
    _fields_ = (
        ("bytes_left", c_int64),
        ("interruption", c_int),
        *_fields(c_int64, "states endings depth cyclic"),
    )


class Words(Structure):
    _fields_ = ("at", POINTER(c_uint64)), ("used", c_size_t)


class Totals(Structure):
    _fields_ = _fields(c_int64, "steps moves rounds bits docked")


class Progress(IntEnum):
    FINISHED = 0
    UNFINISHED = 1
    NEEDS_ALL_WORKERS = 2
    STOPPED = 3


class Stride(IntEnum):
    STEPPED = 0
    FAULTED = 1
    ENDED = 2
    STARVED = 3


_SIGNATURES: dict[str, tuple[type | None, list[type]]] = {
    "search_new": (c_void_p, [c_void_p, c_int64, c_void_p]),
    "search_use": (None, [c_void_p, c_void_p, c_void_p]),
    "search_free": (None, [c_void_p]),
    "search_seed": (None, [c_void_p, c_void_p, c_int, c_int, c_uint64]),
    "search_advance": (c_int, [c_void_p]),
    "search_lead": (None, [c_void_p, c_int]),
    "search_help": (None, [c_void_p, c_int]),
    "search_cancel": (None, [c_void_p]),
    "search_states": (c_int64, [c_void_p]),
    "search_record": (c_void_p, [c_void_p, c_uint64]),
    "search_link": (c_uint64, [c_void_p, c_uint64]),
    "search_cyclic_edges": (POINTER(Words), [c_void_p, c_int]),
    "worker_size": (c_size_t, []),
    "worker_new": (c_void_p, [c_void_p]),
    "worker_free": (None, [c_void_p]),
    "worker_clauses": (POINTER(ClauseRecord), [c_void_p]),
    "worker_fired": (POINTER(c_int32), [c_void_p]),
    "worker_outgrown": (c_int64, [c_void_p]),
    "model_describe": (c_int, [c_void_p, c_void_p, c_void_p, c_int, c_void_p]),
    "walk_start": (c_int, [c_void_p, c_void_p, c_uint64, c_int]),
    "walk_advance": (c_int, [c_void_p, c_int64, c_void_p, c_void_p]),
}


def load(compiling: Future[CDLL], budget: Budget) -> CDLL:
    """Waits for the compiler, within the budget."""
    while not compiling.done():
        budget.progress("compiling")
        budget.check()
        wait([compiling], POLL_SECONDS)
    return _typed(compiling.result())


@cache
def _typed(loaded: CDLL) -> CDLL:
    for name, (result, arguments) in _SIGNATURES.items():
        if function := getattr(loaded, name, None):
            function.restype, function.argtypes = result, arguments
    return loaded


def int_array(values: Iterable[int]) -> "Array[c_int32]":
    packed = array("i", values)
    return (c_int32 * len(packed)).from_buffer_copy(packed)
