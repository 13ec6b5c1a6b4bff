"""Keeps the parser's tables in the cache: building them takes longer than many a check."""

import hashlib
import io
import tempfile
from contextlib import suppress
from pathlib import Path

import lark

from verifier.cache_folder import cache_folder
from verifier.language.building import Builder


def load_parser() -> lark.Lark:
    here = Path(__file__)
    grammar = here.with_name("grammar.lark").read_text(encoding="utf-8")
    name = _digest(repr((grammar, here.read_bytes(), lark.__version__)).encode())
    path = Path(cache_folder(), f"parser-{name.decode()}")
    with suppress(OSError):
        checksum, _, tables = path.read_bytes().partition(b"\n")
        if checksum == _digest(tables):  # lark's own cache has none, and damage could misparse
            return lark.Lark.load(io.BytesIO(tables))
    parser = lark.Lark(
        grammar, parser="lalr", lexer="basic", start=["model", "spec"], transformer=Builder()
    )
    with suppress(OSError):
        _save(parser, path)
    return parser


def _save(parser: lark.Lark, path: Path) -> None:
    parser.save(tables := io.BytesIO())
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=path.name, dir=path.parent) as scratch:
        written = Path(scratch, "tables")
        written.write_bytes(_digest(tables.getvalue()) + b"\n" + tables.getvalue())
        written.replace(path)


def _digest(data: bytes) -> bytes:
    return hashlib.sha256(data).hexdigest()[:32].encode()
