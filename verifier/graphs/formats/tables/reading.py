"""One way to read a table: the graph that it gives, and what speaks against it."""

from verifier.errors import InputError
from verifier.graphs.draft import Draft
from verifier.graphs.formats import Format
from verifier.graphs.formats.tables.table import Row
from verifier.graphs.graph import Graph
from verifier.graphs.node_names import quoted


class Reading(Draft):
    """Its notices wait until it is chosen."""

    def __init__(self, source: Draft, format: Format, named: bool, forced: bool) -> None:
        self.notices: list[str] = []
        super().__init__(source.origin, self.notices.append, source.check_budget)
        self.format = format
        self.named = named  # by the extension or the option
        self.forced = forced  # by the option
        self.certain = False  # no other layout need be tried
        self.whole = True  # the layout fits every row
        self.graph: Graph | None = None
        self.refusal: InputError | None = None
        self.ways_out: tuple[Format, ...] = ()  # the options to offer with it, if they work

    def doubt(self, line: int, cause: str, mend: str, *others: Format) -> None:
        """A doubt refuses the file, unless the option names this layout."""
        if self.forced:
            self.notice(f"line {line}: {cause}; read as it stands")
        elif not self.refusal:
            self.refusal = self.error(line, f"{cause}; {mend}")
            self.ways_out = *others, self.format

    def damaged(self, line: int, cause: str, *others: Format) -> InputError:
        """For a table that starts out in this layout, and does not keep to it."""
        self.whole, self.ways_out = False, others
        return self.error(line, cause)

    def skip(self, rows: list[Row], what: str) -> None:
        for line, cells in rows:
            self.notice(f"skipped line {line}, {quoted(' '.join(cells).strip())}, as {what}")
