"""Lays C out in indented lines."""

from collections.abc import Iterable


def block(head: str, body: Iterable[str], tail: str = "}") -> list[str]:
    return [f"{head} {{", *(f"  {line}" for line in body), tail]


def function(signature: str, body: Iterable[str]) -> list[str]:
    return [*block(f"static {signature}", body), ""]
