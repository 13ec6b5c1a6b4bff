"""Reads a suite: a TOML list of checks, each with what is expected of it."""

import os
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from verifier import library
from verifier.checking.plan import Notify, plan
from verifier.checking.request import Request
from verifier.checking.result import LeftOut
from verifier.checking.task import Task
from verifier.engines.interface import Verdict
from verifier.errors import InputError
from verifier.graphs.named import kind_of
from verifier.text import decode, nearest_or_all, plain_punctuation, read_bytes

FORMAT = 1
_MAX_BYTES = 4 * 2**20
_TOP_KEYS = "format", "check"


@dataclass(frozen=True)
class Check:
    name: str
    tasks: tuple[Task, ...]
    left_out: tuple[LeftOut, ...]
    expect: Verdict  # of each model, over all its instances
    violates: tuple[str, ...]
    worst: Mapping[str, int]
    every_rule_fires: bool


@dataclass(frozen=True)
class _Shape:
    description: str
    fits: Callable[[Any], bool]


def _is_list(value: object, *types: type) -> bool:
    return isinstance(value, list) and bool(value) and all(type(each) in types for each in value)


_TEXT = _Shape("a string with something in it", lambda it: type(it) is str and bool(it.strip()))
_FLAG = _Shape("true or false", lambda value: type(value) is bool)
_NAMES = _Shape("a string or a list of strings", lambda it: type(it) is str or _is_list(it, str))
KEYS = {
    "name": _TEXT,
    "graph": _NAMES,
    "k": _Shape('a number, "2..5" or "all"', lambda value: type(value) in (int, str)),
    "model": _NAMES,
    "spec": _NAMES,
    "graph-format": _TEXT,
    "placement": _Shape(
        "a string or a list of nodes", lambda it: type(it) is str or _is_list(it, int, str)
    ),
    "ports": _TEXT,
    "mutex": _TEXT,
    "crashes": _Shape("a number", lambda value: type(value) is int),
    "reachable": _TEXT,
    "engine": _TEXT,
    "cross-check": _FLAG,
    "reduce": _TEXT,
    "depth": _Shape("a number", lambda value: type(value) is int),
    "expect": _Shape('"holds" or "violated"', lambda value: value in ("holds", "violated")),
    "violates": _NAMES,
    "worst": _Shape(
        "a table such as { step_bound = 19 }",
        lambda value: isinstance(value, dict) and _is_list(list(value.values()), int),
    ),
    "every-rule-fires": _FLAG,
}
_PASSED_ON = (
    "graph-format",
    "placement",
    "ports",
    "mutex",
    "crashes",
    "reachable",
    "engine",
    "cross-check",
    "reduce",
    "depth",
)


def find_suite(name: str) -> Path:
    """A file, or failing that a shipped suite by its bare name."""
    shipped = {path.stem: path for path in library.shipped_folder("specs").glob("*.toml")}
    is_file = os.path.exists(name) and not os.path.isdir(name)
    return Path(name) if is_file else shipped.get(name, Path(name))


def load_suite(path: Path, notify: Notify, on_cluster: bool = False) -> list[Check]:
    """Plans every check before any runs, so that a slip in the last one shows at once."""
    document = _parse(path, notify)
    if type(version := document.get("format", FORMAT)) is not int:
        raise InputError(f"{path}: `format` must be the number {FORMAT}, not {version!r:.60}")
    if version != FORMAT:
        raise InputError(f"{path} is a suite of format {version}, and this verify reads {FORMAT}")
    for key in document:
        if key in KEYS:
            raise InputError(f"{path}: `{key}` belongs to a check; put a line [[check]] above it")
        if key not in _TOP_KEYS:
            raise InputError(f"{path}: unknown key `{key}`; {nearest_or_all(key, _TOP_KEYS)}")
    if not _is_list(entries := document.get("check", []), dict):
        raise InputError(f"{path} has no checks; start each with a line [[check]]")
    checks: dict[str, Check] = {}
    for number, entry in enumerate(entries, 1):
        try:
            check = _read_check(entry, f"check {number}", path.parent, notify, on_cluster)
            if checks.setdefault(check.name, check) is not check:
                raise InputError("an earlier check has this name too")
        except InputError as error:
            name = f" ({entry['name']})" if "name" in entry else ""
            raise InputError(f"{path}, check {number}{name}: {error}") from None
    return list(checks.values())


def _parse(path: Path, notify: Notify) -> dict[str, Any]:
    text = decode(read_bytes(path, _MAX_BYTES), str(path), notify)
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:  # only then, since a file's name may have a curly quote
            return tomllib.loads(plain_punctuation(text))
    except (ValueError, RecursionError) as error:
        cause = "it is nested too deeply" if isinstance(error, RecursionError) else error
        raise InputError(f"{path} is not valid TOML: {cause}") from None


def _read_check(
    entry: dict[str, Any], default_name: str, folder: Path, notify: Notify, on_cluster: bool
) -> Check:
    for key, value in entry.items():
        if key not in KEYS:
            raise InputError(f"unknown key `{key}`; {nearest_or_all(key, list(KEYS))}")
        if not KEYS[key].fits(value):
            raise InputError(f"`{key}` must be {KEYS[key].description}, not {value!r:.60}")
    for key in "graph", "k", "expect":
        if key not in entry:
            raise InputError(f"`{key}` is missing; it is {KEYS[key].description}")

    def names(key: str) -> list[str]:
        value = entry.get(key, [])
        return [value] if isinstance(value, str) else list(value)

    def located(key: str, is_built_in: Callable[[str], object]) -> list[str]:
        """A file is found from the suite's folder. What is no file stays a name, to be mended."""
        return [
            str(folder / name)
            if not is_built_in(name) and (Path(name).suffix or os.path.exists(folder / name))
            else name
            for name in names(key)
        ]

    request = Request(
        graphs=located("graph", kind_of),
        k=entry["k"],
        models=located("model", library.shipped_models().get),
        specs=located("spec", library.shipped_specs().get),
        on_cluster=on_cluster,
        **{key.replace("-", "_"): entry[key] for key in _PASSED_ON if key in entry},
    )
    tasks, left_out = plan(request, notify)
    check = Check(
        name=entry.get("name", default_name),
        tasks=tuple(tasks),
        left_out=left_out,
        expect=Verdict(entry["expect"]),
        violates=tuple(names("violates")),
        worst=entry.get("worst", {}),
        every_rule_fires=entry.get("every-rule-fires", False),
    )
    _check_expectations(check)
    return check


def _check_expectations(check: Check) -> None:
    if check.violates and check.expect is Verdict.HOLDS:
        raise InputError('`violates` needs expect = "violated"')
    for job in {task.job.model.name: task.job for task in check.tasks}.values():
        everything = [each.name for each in job.properties]
        bounds = [each.name for each in job.properties if each.bound]
        for kind, named, known in (
            ("property", check.violates, everything),
            ("bound", check.worst, bounds),
        ):
            for name in named:
                if name not in known:
                    hint = nearest_or_all(name, known) if known else "its specs have none"
                    raise InputError(f"{job.model.name} has no {kind} `{name}`; {hint}")
