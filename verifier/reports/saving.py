"""Writes a report's files, such that one that fails costs neither the verdict nor the others."""

from __future__ import annotations

import csv
import io
import os
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from verifier.checking.report import COLUMNS, Report
from verifier.checking.result import Result
from verifier.environment.errors import InputError
from verifier.environment.text import one_line
from verifier.traces import files
from verifier.traces.trace import Trace

if TYPE_CHECKING:
    from verifier.checking.hunting.result import Approach, Hunt, HuntReport

# An input may have changed places with an output on the command line.
SOURCES = ".toml", ".model", ".spec", ".proof"
_LONGEST_PREAMBLE = 2**20
AnyReport = TypeVar("AnyReport", Report, "HuntReport")


def save_traces(report: AnyReport, folder: Path) -> tuple[AnyReport, InputError | None]:
    """The report with each trace's path. A failure is returned, since the verdicts still stand."""
    failures: list[InputError] = []

    def save(trace: Trace | None) -> Path | None:
        try:
            return files.save(trace, folder) if trace else None
        except InputError as error:
            failures.append(error)
            return None

    if isinstance(report, Report):
        report = replace(report, results=tuple(_saved_result(it, save) for it in report.results))
    else:
        report = replace(report, hunts=tuple(_saved_hunt(it, save) for it in report.hunts))
    return report, next(iter(failures), None)


def _saved_result(result: Result, save: Callable[[Trace | None], Path | None]) -> Result:
    """One failure has one file. It is the last property's, so that a fault's is `no_faults`."""
    paths: dict[str, Path | None] = {}
    properties = []
    for found in result.properties:
        kept = next(filter(found.repeats, reversed(result.properties)), found)
        if kept.name not in paths:
            paths[kept.name] = save(kept.trace or kept.witness)
        properties.append(replace(found, saved_as=paths[kept.name]))
    return replace(result, properties=tuple(properties))


def _saved_hunt(hunt: Hunt, save: Callable[[Trace | None], Path | None]) -> Hunt:
    from verifier.checking.hunting.result import exhibits

    paths: dict[int, Path | None] = {}  # one run may be several records

    def saved(record: Approach) -> Approach:
        if id(record) not in paths:
            paths[id(record)] = save(record.trace)
        return replace(record, saved_as=paths[id(record)])

    properties = {
        each.name: replace(
            each,
            nearest=each.nearest and saved(each.nearest),
            nearest_by_k=tuple(map(saved, each.nearest_by_k)),
            greatest_by_k=tuple(map(saved, each.greatest_by_k)),
        )
        for each in hunt.properties
    }
    for shown, found in exhibits(hunt):
        path = save(found.trace)
        for each in shown:
            own = replace(each.counterexample or found, saved_as=path)
            properties[each.name] = replace(properties[each.name], counterexample=own)
    return replace(hunt, properties=tuple(properties.values()))


def refuse_overwrites(outputs: Mapping[str, Path | None], inputs: Iterable[str | Path]) -> None:
    """Outputs go by their option's name. None may land on an input, or on another output."""
    users = {os.path.realpath(path): "an input" for path in inputs if os.path.isfile(path)}
    for name, path in outputs.items():
        if path == Path("-"):
            raise InputError(f"--{name} needs the name of a file: standard output has the report")
        if path and (os.path.isfile(path) or not os.path.exists(path)):  # a device takes any number
            user = users.setdefault(os.path.realpath(path), f"--{name}")
            if user != f"--{name}":
                raise InputError(f"--{name} would overwrite {path}, which is also {user}")
            if name == "latex" and _is_whole_document(path):
                raise InputError(
                    f"--latex would overwrite the document {path}; name a new file, and \\input it"
                )


def _is_whole_document(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as stream:
        return b"\\begin{document}" in stream.read(_LONGEST_PREAMBLE)
    return False


def discard(paths: Iterable[Path | None]) -> None:
    """Removes what an earlier run wrote, which must not pass for this one's if this one fails.

    It needs no room on the disk. A link stays, and so does a file in a folder that cannot be
    changed: those are emptied. Call `refuse_overwrites` first.
    """
    for path in filter(os.path.isfile, filter(None, paths)):
        if path.suffix.lower() in SOURCES:
            continue
        with suppress(OSError):
            if not path.is_symlink():
                path.unlink()
        with suppress(OSError):
            os.truncate(path, 0)


def write_all(writes: Iterable[Callable[[], object]], earlier: InputError | None) -> None:
    """Tries each, and then raises all that went wrong as one error."""
    problems = [str(earlier)] if earlier else []
    for write in writes:
        try:
            write()
        except InputError as error:
            problems.append(str(error))
    if problems:
        raise InputError("; ".join(problems))


def spreadsheet(report: Report | HuntReport) -> str:
    from verifier.checking.hunting.result import RECORD_COLUMNS

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(COLUMNS if isinstance(report, Report) else RECORD_COLUMNS)
    writer.writerows(map(_cell, row.values()) for row in report.rows())
    return text.getvalue()


def _cell(value: object) -> object:
    """An apostrophe keeps a spreadsheet from running text that starts like a formula."""
    if not isinstance(value, str):
        return value
    text = one_line(value)
    is_formula = unicodedata.normalize("NFKC", text).lstrip().startswith(("=", "+", "-", "@"))
    return f"'{text}" if is_formula else text
