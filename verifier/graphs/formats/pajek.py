"""Reads Pajek: one network, as edges, arcs, lists of neighbours or a matrix."""

from verifier.graphs.draft import Draft
from verifier.graphs.formats.tables.table import split
from verifier.graphs.node_names import NUMBER, quoted, whole_number

_LINKS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")


def read(text: str, draft: Draft) -> None:
    section, row = "", 0
    labels: list[str] = []
    for line, content in draft.lines(text):
        if not (words := content.split()) or words[0][0] in "%#":
            continue
        if (word := words[0].lower())[0] == "*":
            if word == "*vertices" and not labels:
                draft.add_numbered_nodes(whole_number("".join(words[1:2])) or 0, first=1)
                labels = list(draft.nodes)
            elif word in ("*network", "*vertices") and section in ("*vertices", *_LINKS):
                raise draft.error(line, "a second network: keep one graph in a file")
            elif word == "*vertices":  # of a partition or a vector
                continue
            elif word not in (*_LINKS, "*network"):
                draft.notice(f"left out the section {quoted(words[0])}, from line {line}")
            section, row = word, 0
        elif not labels:
            raise draft.error(line, "expected Pajek's `*Vertices COUNT`")
        elif section == "*vertices":
            label = split(content, None, line, draft, set())[1:2] or words
            labels[draft.declared(words[0], line)] = label[0] or words[0]
        elif section == "*matrix":
            if not row < len(labels) == len(words) or not all(map(NUMBER.fullmatch, words)):
                raise draft.error(line, f"expected a square matrix of {len(labels)} rows")
            for far in (far for far, value in enumerate(words) if float(value)):
                draft.add_edge(row, far, directed=True)
            row += 1
        elif section in _LINKS:
            near = draft.declared(words[0], line)
            for name in words[1:] if section.endswith("list") else words[1:2] or [""]:
                draft.add_edge(near, draft.declared(name, line), section.startswith("*arcs"))
    if section == "*matrix" and row < len(labels):
        raise draft.error(None, f"the matrix has {row} of {len(labels)} rows: it is cut short")
    draft.label(labels)
