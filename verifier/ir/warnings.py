"""What a model or a spec may say, but is unlikely to mean."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SourceWarning:
    """About `width` characters of a file. Positions count from 1."""

    origin: str
    line: int
    column: int
    width: int
    problem: str
    hint: str

    def __str__(self) -> str:
        return f"{self.origin}:{self.line}:{self.column}: {self.problem}; {self.hint}"
