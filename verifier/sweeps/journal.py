"""The file behind `--resume`: a header line, then one line of JSON for each finished instance."""

import hashlib
import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import fields
from functools import cache
from pathlib import Path
from typing import IO, Any, Self

import verifier
from verifier.checking.result import CrossCheck, GraphSummary, PropertyResult, Result
from verifier.checking.task import Task
from verifier.engines.interface import Reduction, Verdict
from verifier.errors import InputError
from verifier.reports.document import result_document
from verifier.sweeps.released_keys import released_description
from verifier.text import counted
from verifier.traces import files
from verifier.traces.trace import Trace

FORMAT = 1
_KIND = "verify-resume"
_LONGEST_HEADER = 4096
_HEADER = json.dumps({"kind": _KIND, "format": FORMAT}).encode() + b"\n"


@cache
def product_identity() -> str:
    """The version, and a digest of the source, which in a checkout changes without it."""
    root = Path(verifier.__file__).parent
    digest = hashlib.sha256()
    for path in sorted(root.rglob("*")):
        if (
            path.suffix in (".py", ".c", ".h", ".lark")
            and "shipped" not in path.relative_to(root).parts
        ):
            digest.update(path.read_bytes())
    return f"{verifier.__version__}+{digest.hexdigest()[:12]}"


class Journal:
    """A line counts only if it is whole and its checksum is right; any other is checked again."""

    def __init__(self, path: Path, stream: IO[bytes], notify: Callable[[str], None]) -> None:
        self._path = path
        self._stream: IO[bytes] | None = stream
        self._notify = notify
        self._recorded: dict[str, dict[str, Any]] = {}
        stream.seek(0)
        line, damaged = _read_header(path, stream), 0
        for line in stream:
            try:
                record = json.loads(line)
                if record["checksum"] != _digest([record["key"], record["result"]]):
                    raise ValueError
                self._recorded[record["key"]] = record["result"]
            except (ValueError, KeyError, TypeError, RecursionError):
                damaged += bool(line.strip())
        if not line.endswith(b"\n"):
            stream.write(b"\n")
        if self._recorded or damaged:
            ignored = f"; ignoring {damaged} cut short or damaged" if damaged else ""
            notify(f"{path} has {counted(len(self._recorded), 'finished instance')}{ignored}")

    @classmethod
    @contextmanager
    def open(cls, path: Path, notify: Callable[[str], None]) -> Iterator[Self]:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            stream = path.open("a+b")
            journal = cls(path, stream, notify)
            stream.flush()
        except OSError as error:
            raise InputError(f"cannot keep results in {path}: {error.strerror or error}") from None
        try:
            yield journal
        finally:
            with suppress(OSError):  # already reported
                stream.close()

    def recall(self, task: Task) -> Result | None:
        document = self._recorded.get(_key(task))
        if self._recorded and not document and (released := released_description(task)):
            document = self._recorded.get(_digest(released))
        return task.annotate(_decode(document)) if document else None

    def record(self, task: Task, result: Result) -> None:
        if not (self._stream and result.decided):
            return
        key, document = _key(task), _encode(result)
        record = {"key": key, "checksum": _digest([key, document]), "result": document}
        try:
            self._stream.write(json.dumps(record).encode() + b"\n")
            self._stream.flush()
        except OSError as error:  # a full disk must not cost the verdict
            self._notify(f"cannot write to {self._path} ({error.strerror}); going on without it")
            self._stream = None


def _read_header(path: Path, stream: IO[bytes]) -> bytes:
    """Writes it if the file is empty. Any file that is not ours is refused, and left as it is."""
    header = stream.readline(_LONGEST_HEADER)
    while header.isspace():
        header = stream.readline(_LONGEST_HEADER)
    if not header:
        stream.write(_HEADER)
        return _HEADER
    if b"\0" in header and _KIND.encode() in header.replace(b"\0", b""):
        raise InputError(f"{path} has been saved as UTF-16 or UTF-32; save it as UTF-8 again")
    try:
        found = json.loads(header)
        version = found["format"] if found["kind"] == _KIND else None
    except (ValueError, KeyError, TypeError, RecursionError):
        version = None
    if version != FORMAT:
        what = f"has format {version!r:.20}, not {FORMAT}" if version else "is not a resume file"
        raise InputError(f"{path} {what}; it was left as it is, so name another")
    return header


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def _key(task: Task) -> str:
    """Takes in every field of the job, so that a new option cannot be forgotten."""
    job = task.job
    content = {each.name: getattr(job, each.name) for each in fields(job)}
    content |= {"model": job.model.source, "specs": [spec.source for spec in job.specs]}
    return _digest(repr((product_identity(), task.engine, task.second_engine, content)))


def _encode(result: Result) -> dict[str, Any]:
    document = result_document(result)
    for entry, found in zip(document["properties"], result.properties, strict=True):
        entry["trace"] = found.trace and files.dumps(found.trace)
        entry["witness"] = found.witness and files.dumps(found.witness)
    return document


def _decode(document: dict[str, Any]) -> Result:
    def trace(text: str | None) -> Trace | None:
        return files.loads(text, "a resumed trace") if text else None

    def found(entry: dict[str, Any]) -> PropertyResult:
        typed: dict[str, Any] = {name: trace(entry[name]) for name in ("trace", "witness")}
        typed["verdict"] = Verdict(entry["verdict"])
        return PropertyResult(**entry | typed)

    second = document["cross_check"]
    plain: dict[str, Any] = {
        name: tuple(it) if isinstance(it, list) else it for name, it in document.items()
    }
    del plain["verdict"], plain["reason"]
    nested: dict[str, Any] = {
        "graph": GraphSummary(**document["graph"]),
        "properties": tuple(map(found, document["properties"])),
        "reductions": tuple(Reduction(**each) for each in document["reductions"]),
        "cross_check": second and CrossCheck(second["engine"], tuple(second["agreed"])),
    }
    return Result(**plain | nested)
