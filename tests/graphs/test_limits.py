"""Sizes beyond the limits are refused before they are built, and a file's text stays text."""

import gzip
import io

import pytest

from tests.graphs.reading import SAMPLES, notices, read, refusal
from verifier.errors import InputError
from verifier.graphs import draft, limits
from verifier.graphs.load import load_graph
from verifier.text import MAX_FILE_BYTES, read_stream

ENTITIES = "".join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(9))
ONE_NODE = '<graphml><graph><node id="a{}"/></graph></graphml>'
CROWD = " ".join(map(str, range(3000)))

TOO_MUCH = {
    "sparse6": (":~~?zekg?\n", "limit of 2,000,000 nodes"),
    "graph6": ("~~?zekg?\n", "limit of 2,000,000 nodes"),
    "DIMACS nodes": ("p edge 1000000000 1\ne 1 2\n", "limit of 2,000,000 nodes"),
    "DIMACS edges": ("p edge 9 1000000000\ne 1 2\n", "limit of 5,000,000 edges"),
    "DOT product": (f"graph {{ {{{CROWD}}} -- {{{CROWD}}} }}", "limit of 5,000,000 edges"),
    "DOT depth": ("graph " + "{ " * 10_000, "limit of 100"),
    "GML depth": ("graph [ " + "a [ " * 10_000, "limit of 100"),
    "XML depth": ("<graphml>" + "<data>" * 10_000, "limit of 100"),
    "JSON depth": ('{"links": ' + "[" * 100_000, "nested beyond the limit"),
    "JSON number": ('{"links": [[1, ' + "9" * 10_000 + "]]}", "thousands of digits"),
    "entity bomb": (
        f'<!DOCTYPE graphml [<!ENTITY e0 "x">{ENTITIES}]>' + ONE_NODE.format("&e9;"),
        "declares entities",
    ),
}


@pytest.mark.parametrize("case", TOO_MUCH)
def test_too_much_is_refused(case):
    text, message = TOO_MUCH[case]
    assert message in refusal(text)


@pytest.mark.parametrize("name", SAMPLES)
def test_every_format_meets_the_limits_on_nodes_and_edges(name, monkeypatch):
    for limit, what in ("MAX_NODES", "nodes"), ("MAX_EDGES", "edges"):
        with monkeypatch.context() as patch:
            patch.setattr(limits, limit, 3)
            patch.setattr(draft, limit, 3)
            assert f"limit of 3 {what}" in refusal(SAMPLES[name], name)


def test_a_huge_file_or_stream_is_refused(tmp_path):
    with open(tmp_path / "huge.txt", "wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 256 MiB"):
        load_graph(file.name)
    with pytest.raises(InputError, match="limit of 1 MiB"):
        read_stream(io.BytesIO(bytes(2**20 + 1)), "stdin", 2**20)


def test_the_limit_on_a_file_holds_for_what_it_unzips_to():
    assert "limit of 256 MiB" in refusal(gzip.compress(bytes(2**20)) * 257)


def test_xml_takes_nothing_from_other_files(tmp_path):
    dtd = tmp_path / "names.dtd"
    dtd.write_text('<!ENTITY x "b"><!ATTLIST node id CDATA "from-the-dtd">')
    doctype = f'<!DOCTYPE graphml SYSTEM "{dtd.as_uri()}">'
    assert "not fetched, so '&x;' is unknown" in refusal(doctype + ONE_NODE.format("&x;"))
    assert "has no `id`" in refusal(doctype + "<graphml><graph><node/></graph></graphml>")
    inside = f'<!DOCTYPE graphml [<!ENTITY x SYSTEM "{dtd.as_uri()}">]>'
    assert "declares entities" in refusal(inside + "<graphml>&x;</graphml>")


def test_escape_sequences_are_spelt_out_in_names_notices_and_refusals():
    graph = read("a\x1bc b\n", "\x1bc.txt")
    assert (graph.name, graph.node_names) == ("\\x1bc.txt", ("a\\x1bc", "b"))
    assert read('{"links": [["\\ud800", "a\\nb"]]}').node_names == ("a\\nb", "\\ud800")
    assert "'\\x1bc'" in notices("\x1bc\nsource target\na b\n")
    assert "'\\x1bc'" in refusal("a b\n\x1bc\n")
