"""The formats with a syntax of their own: graph6, DIMACS, GML, GraphML, DOT and JSON."""

import pytest

from tests.graphs.reading import PAW, edges, neighbours, notices, path_of, read, read_all, refusal

NODES = '<node id="a"/><node id="b"/><node id="c"/>'
EDGES = '<edge source="a" target="b"/><edge source="b" target="c"/>'


def graphml(inside):
    return f"<graphml>\n<graph>\n{inside}\n</graph>\n</graphml>"


@pytest.mark.parametrize(
    "text", [">>graph6<<Cx\n", "Cx\n\n", "Cx # a paw\n", ">>sparse6<<:CcM\n", ">A geng\nCx\n"]
)
def test_graph6_with_its_trimmings(text):
    assert read(text).ports == PAW


def test_many_graphs_come_in_order_each_named_by_its_code():
    graphs, _ = read_all("Cx\n:Bd\nBw\n@\n", "all.g6")
    assert [(graph.name, graph.n, graph.m) for graph in graphs] == [
        ("graph6:Cx", 4, 4),
        ("graph6::Bd", 3, 2),
        ("graph6:Bw", 3, 3),
        ("graph6:@", 1, 0),
    ]


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("p edge 3 2\ne 1 2\ne 2 3\n", "123"),
        ("p edge 3 4\ne 1 2\ne 2 3\n", "123"),
        ("p edge 3 2\ne 1 2\ne 2 1\ne 2 3\ne 3 2\n", "123"),
        ("p edge 3 4\ne 1 2\ne 2 1\ne 2 3\ne 3 2\n", "123"),
        ("c roads\np sp 3 2\nn 1 9\na 1 2 70\na 2 3 80\n", "123"),
        ("p ds 3 2\n0 1\nc between\n1 2\n", "012"),
        ("graph [node [id 7] node [id 9] edge [source 9 target 7]]", "79"),
        ('Creator "x"\ngraph [edge [source 1 target 2] node [id 1] node [id 2 label "b"]]', "1b"),
        ('graph [node [id 1 label "x"] node [id 2 label "x"] edge [source 1 target 2]]', "12"),
        ('graph [node [id 1 label "&#233;"] node [id 2 label "#"] edge [source 1 target 2]]', "é#"),
        (graphml(NODES + EDGES), "abc"),
        ('<!DOCTYPE graphml SYSTEM "graphml.dtd">' + graphml(EDGES + NODES), "abc"),
        (graphml(f'<node id="g"><graph>{NODES}</graph></node>{EDGES}'), "abc"),
        (graphml(f'{NODES}<data key="d"><node id="x"/></data>{EDGES}'), "abc"),
        ("graph { a -- b -- c }", "abc"),
        ("graph { subgraph cluster { { a -- b } } b -- c }", "abc"),
        ("graph { b -- {a c} }", "abc"),
        ("graph { subgraph s { a; c } subgraph s {} -- b }", "abc"),
        ("graph { b -- { subgraph s { a } { c } } }", "abc"),
        ("graph { a:n -- b:f0:s; b:w -- c }", "abc"),
        ('strict Graph "g" { node [shape=box] rankdir=LR; "a" -- b [label="c -- d"] }', "ab"),
        ("/* x -- a */ digraph { a -> b // b -> y\n b [label=<<i>b</i> -- z>] }", "ab"),
        ("graph { <a> -- b [label=<<!-- <b> -->x>] }", "ab"),
        ('graph { "C#" -- "x" + "y" -- 東京 }', ("C#", "xy", "東京")),
        ('{"nodes": [{"id": 1}, {"id": 2}], "links": [{"source": 1, "target": 2}]}', "12"),
        ('{"nodes": [{"id": 1}, {"id": 2}], "edges": [{"source": "1", "target": 2}]}', "12"),
        ('{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 0, "target": 1}]}', "ab"),
        ('{"elements": {"edges": [{"data": {"source": "a", "target": "b"}}]}}', "ab"),
        ('// roads\n{"links": [["//a", "#b"]] /* two */}', ("//a", "#b")),
    ],
)
def test_paths_in_each_dialect(text, names):
    assert edges(read(text)) == path_of(*names)


@pytest.mark.parametrize(
    "text",
    [
        "graph { a:0 -- b:1; b:0 -- c:0 }",
        'graph { a:"0":n -- b:1:s; b -- c [tailport=0, headport=0] }',
        "digraph { a:0 -> b:1; b:1 -> a:0; b:0 -> c:0; c:0 -> b:0 }",
        graphml(
            f'{NODES}<edge source="a" target="b" sourceport="0" targetport="1"/>'
            '<edge source="b" target="c" sourceport="0" targetport="0"/>'
        ),
    ],
)
def test_given_ports_are_used(text):
    assert neighbours(read(text)) == {"a": ["b"], "b": ["c", "a"], "c": ["b"]}


def test_ports_that_are_left_out_or_named_get_a_notice():
    text = "graph { a -- b:2; b:east -- d; b -- c }"
    assert neighbours(read(text))["b"] == ["c", "d", "a"]
    assert "no port is given for 5 edge ends" in notices(text)
    assert "ignored 1 port not given as a number" in notices(text)


def test_ports_close_up_behind_a_dropped_edge():
    text = "a: c a b c\nb: a\nc: a a\n"
    assert neighbours(read(text))["a"] == ["c", "b"]
    assert "ports after a dropped edge move down, at 2 nodes" in notices(text)


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        ("Cx\nC\n", "g.g6", "line 2: graph6 for 4 nodes has 1 character after the size, not 0"),
        ("Cx\nC5\n", "g.g6", "line 2: '5' cannot occur"),
        ("B~\n", "g.g6", "line 1: the last character is not padded with zeros"),
        ("Cx\nC?\n", "g.g6", "line 2: the graph is disconnected"),
        (":Da@_Q_Q", "g.s6", "line 1: with no padding and no line end, this may be cut short"),
        (":I`ES@obGkqeg\n", "g.s6", "line 1: sparse6 does not end this way"),
        ("&BP_\n", "g.g6", "digraph6 is not read"),
        (
            "p edge 3 3\ne 1 2\ne 2 3\n",
            "g",
            "line 1: this line announces 3 edges, but the file has",
        ),
        ("p edge 3 8\ne 1 2\ne 2 1\ne 2 3\ne 3 2\n", "g", "cut short"),
        ("p tw 3 4\n1 2\n2 3\n", "g", "cut short"),
        ("p edge 3 2\ne 1 2\ne 2", "g", "line 3: expected an edge"),
        ("p edge 3 2\ne 1 2\ne 2 4\n", "g", "line 3: there is no node 4"),
        ("p edge 3 1\ne 1 2\n", "g", "disconnected"),
        ("e 1 2\ne 2 3\n", "g", "line 1: expected a comment, or the line `p edge"),
        ("%%MatrixMarket matrix coordinate real general\n2 3 1\n1 2 1\n", "g", "line 2"),
        ("graph [node [id 1]\nedge [source 1 target 2]]", "g", "line 2: this edge ends at '2'"),
        ("graph [node [id 1]\nnode [id 1]]", "g", "line 2: there are two nodes '1'"),
        ("graph [node [id 1]]\nedge [source 1 target 1]", "g", "line 2: this edge is in the wrong"),
        ("graph [node [id 1]]\ngraph []", "g", "line 2: a second graph"),
        ("graph [node [id 1\nid 2]]", "g", "line 2: a second id in this node"),
        ("graph [node [id 1] egde [source 1 target 1]]", "g", "'egde' has a source and a target"),
        (graphml('<node id="a"/>' + EDGES), "g", "line 3: this edge ends at 'b'"),
        (graphml(NODES + EDGES + "<hyperedge/>"), "g", "line 3: cannot read a 'hyperedge'"),
        (graphml(f"{NODES}{EDGES}</graph><graph>"), "g", "line 3: a second graph"),
        ("<gexf/>", "g", "not GraphML"),
        (graphml(NODES + EDGES.replace("/>", ' targetport="1"/>')), "g", "line 3: node 'c' has 1"),
        ("graph {\na:1 -- b:0 }", "g", "line 2: node 'a' has 1 edge, so its ports must be 0..0"),
        ("graph {\na:-1 -- b:0 }", "g", "but one is -1"),
        ("graph { a:0 -- b\na:0 -- c }", "g", "line 2: port 0 of node 'a' leads both to 'b' and"),
        ("graph { a -- b }\nb -- c }", "g", "line 2: expected the end of the file"),
        ("graph {\na -> b }", "g", "line 2: the edges of a graph are written `--`"),
        ("graph {\nr-1 -- b }", "g", "line 2: 'r-1' is no name in DOT"),
        ("graph {\na [label=<<b>x] }", "g", "line 2: this `<` is never closed"),
        ("graph { a -- b; c }", "g", "disconnected"),
        ('{"nodes": ["a"], "links": [["a", "b"]]}', "g", "edge 1 ends at 'b'"),
        ('{"links": [[1, 2]], "edges": [[2, 3]]}', "g", "both there, and differ"),
        ('{"links": [[1, 2]], "links": [[2, 3]]}', "g", '"links" twice'),
        ('{"nodes": [{"name": 1}, {"name": 0}], "links": [[0, 1]]}', "g", "names or positions"),
        ('{"links": [[1, 2],\n[2', "g", "line 2: bad JSON: the file is cut short"),
    ],
)
def test_what_is_cut_short_or_ambiguous_is_refused_with_its_line(text, name, message):
    assert message in refusal(text, name)
