"""Reads GraphML with expat, which fetches nothing."""

import re
from xml.parsers import expat

from verifier.errors import InputError
from verifier.graphs.draft import Draft
from verifier.graphs.limits import MAX_NESTING
from verifier.graphs.node_names import quoted

_PARENTS = {"graph": ("graphml", "node"), "node": ("graph",), "edge": ("graph",)}
_REMARKS = ("data", "desc", "key", "port")
_UNKNOWN_ENTITY = re.compile(r"&(?!(?:amp|lt|gt|quot|apos);)[\w.:-]++;")


def read(text: str, draft: Draft) -> None:
    reader = _Reader(text, draft)
    reader.parse()
    for line, name in reader.nodes:
        if name not in draft.groups:
            draft.declare_node(name, line)
    for line, source, target, directed, source_port, target_port in reader.edges:
        near, far = draft.declared(source, line), draft.declared(target, line)
        draft.add_edge(near, far, directed)
        draft.set_written_port(near, source_port, far, line)
        draft.set_written_port(far, target_port, near, line)


class _Reader:
    def __init__(self, text: str, draft: Draft) -> None:
        self.draft = draft
        self.parser = expat.ParserCreate()
        self.document = text.lstrip()
        self.blank_lines = text.count("\n", 0, len(text) - len(self.document))
        self.open: list[tuple[str, dict[str, str]]] = []
        self.remark_depth = 0  # inside <data> and the like, any XML may stand
        self.graphs = 0
        self.nodes: list[tuple[int, str]] = []
        self.edges: list[tuple[int, str, str, bool, str | None, str | None]] = []

    @property
    def line(self) -> int:
        return self.parser.CurrentLineNumber + self.blank_lines

    def error(self, cause: str) -> InputError:
        return self.draft.error(self.line, cause)

    def parse(self) -> None:
        self.parser.StartDoctypeDeclHandler = self.doctype
        self.parser.StartElementHandler = self.start
        self.parser.EndElementHandler = self.end
        try:
            self.parser.Parse(self.document, True)
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code)
            if self.open and cause.startswith(("no element", "unclosed")):
                cause = f"the file ends inside <{self.open[-1][0]}>, so it is cut short"
            raise self.draft.error(error.lineno + self.blank_lines, f"bad XML: {cause}") from None

    def doctype(self, name: str, system: str | None, public: str | None, subset: bool) -> None:
        if subset:
            raise self.error("XML that declares entities of its own is refused; drop the DOCTYPE")
        # Given a DTD that it does not fetch, expat would leave these out of names without a word.
        if entity := _UNKNOWN_ENTITY.search(self.document):
            raise self.error(f"the DTD is not fetched, so {quoted(entity[0])} is unknown")

    def start(self, qualified: str, attributes: dict[str, str]) -> None:
        if len(self.open) + self.remark_depth >= MAX_NESTING:
            raise self.error(f"elements are nested beyond the limit of {MAX_NESTING}")
        tag = qualified.rpartition(":")[2]
        if not self.open:
            if tag != "graphml":
                raise self.error(f"this XML is {quoted(tag)}, not GraphML; export it as GraphML")
        elif self.remark_depth or tag in _REMARKS or (tag != qualified and tag not in _PARENTS):
            self.remark_depth += 1
            return
        elif self.open[-1][0] not in _PARENTS.get(tag, ()):
            raise self.error(f"cannot read a {quoted(tag)} element inside <{self.open[-1][0]}>")
        elif tag == "node":
            self.nodes.append((self.line, self.required(attributes, tag, "id")))
        elif tag == "edge":
            self.edge(attributes)
        elif self.open[-1][0] == "node":
            self.draft.groups.add(self.open[-1][1]["id"])
        elif self.graphs:
            raise self.error("a second graph: keep one graph in a file")
        else:
            self.graphs += 1
        self.open.append((tag, attributes))
        self.draft.step()

    def end(self, qualified: str) -> None:
        if self.remark_depth:
            self.remark_depth -= 1
        else:
            self.open.pop()

    def edge(self, attributes: dict[str, str]) -> None:
        near = self.required(attributes, "edge", "source")
        far = self.required(attributes, "edge", "target")
        direction = attributes.get("directed") or self.open[-1][1].get("edgedefault")
        directed = direction in ("true", "1", "directed")
        ports = attributes.get("sourceport"), attributes.get("targetport")
        self.edges.append((self.line, near, far, directed, *ports))

    def required(self, attributes: dict[str, str], tag: str, key: str) -> str:
        if key not in attributes:
            raise self.error(f"this <{tag}> has no `{key}`")
        return attributes[key]
