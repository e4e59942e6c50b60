import json
from pathlib import Path

import networkx as nx
import pytest

from arcnc_net.errors import InputError
from arcnc_net.topology.files.read import parse_topology
from arcnc_net.topology.files.text import decode
from arcnc_net.topology.files.write import dump_topology
from arcnc_net.topology.importers.convert import import_topology
from arcnc_net.topology.planning.cuts import min_cuts

DATA = Path(__file__).with_name("data")
AWKWARD = {path.suffix: path.read_text(encoding="utf-8") for path in sorted(DATA.glob("awkward.*"))}
WRITERS = {
    "gml": lambda graph: "\n".join(nx.generate_gml(graph)),
    "graphml": lambda graph: "\n".join(nx.generate_graphml(graph)),
    "links": lambda graph: json.dumps(nx.node_link_data(graph, edges="links")),
    "edges": lambda graph: json.dumps(nx.node_link_data(graph, edges="edges")),
}


def imported(text, **roles):
    return import_topology(text, "net", **roles).topology


def names(topology):
    return [node.name for node in topology.nodes]


def ends(topology):
    return [(link.tail, link.head) for link in topology.links]


def labelled(*labels):
    nodes = [{"id": number, "label": label} for number, label in enumerate(labels)]
    return json.dumps({"nodes": nodes, "links": [{"source": 0, "target": 1}]})


@pytest.mark.parametrize("suffix", AWKWARD)
def test_an_awkward_network(suffix):
    result = import_topology(AWKWARD[suffix], "net")
    topology, notes = result.topology, "\n".join(result.notes)
    assert names(topology) == [
        "Paris",
        "London",
        "Paris-2",
        "Liège-Luik",
        "junction-4",
        "node-5",
        "R&D, Inc.",
        "NO",
    ]
    assert (topology.name, topology.edges, len(topology.links)) == ("Awkward", "flows", 16)
    assert ends(topology)[:4] == [("Paris", "London"), ("London", "Paris")] * 2
    # Paris is 344 km from London.
    assert topology.links[0].shaping.delay == pytest.approx(344 / 200_000, rel=0.005)
    assert topology.node("London").position == (-0.13, 51.51)
    assert (topology.source, min_cuts(topology)) == ("Paris", {"London": 3, "Paris-2": 2, "Liège-Luik": 2})
    for note in (
        "self-loops at Liège-Luik",
        "4 of 8 links",
        'source "Paris"',
        "idle: NO",
        '"Paris" to "Paris-2"',
    ):
        assert note in notes
    assert parse_topology(dump_topology(topology)) == topology


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("suffix", AWKWARD)
def test_encodings(suffix, encoding):
    data = ("\n" + AWKWARD[suffix]).replace("\n", "\r\n").encode(encoding)
    assert imported(decode(data, "net")) == imported(AWKWARD[".gml"])


@pytest.mark.parametrize("line", ['Note "a 19" rack"', 'Note "the "old core" ring"', 'Link Note "x"'])
def test_gml_that_was_written_without_escapes(line):
    text = AWKWARD[".gml"].replace('label "London"', f'{line}\nlabel "London"')
    assert imported(text) == imported(AWKWARD[".gml"])


def test_xml_declares_its_code_page():
    text = AWKWARD[".graphml"].replace("utf-8", "windows-1251").replace("Liège", "Льеж")
    assert "Льеж-Luik" in names(imported(decode(text.encode("cp1251"), "net")))


@pytest.mark.parametrize("kind", [nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("writer", WRITERS)
def test_what_networkx_writes(writer, kind):
    graph = kind(nx.relabel_nodes(nx.gnm_random_graph(12, 30, seed=5), lambda n: f'"Ü" & {n}'))
    graph.add_edges_from(list(graph.edges())[:5])
    topology = imported(WRITERS[writer](graph))
    assert names(topology) == list(graph)
    assert sorted(ends(topology)) == sorted(graph.to_directed().edges())
    assert topology.edges == ("all" if graph.is_directed() else "flows")


def test_roles_lie_in_the_largest_component_and_avoid_bridges():
    graph = nx.disjoint_union(nx.complete_graph(6), nx.wheel_graph(5))
    graph.add_edges_from((6, leaf) for leaf in range(11, 20))
    topology = imported(WRITERS["gml"](graph))
    assert {topology.source, *topology.sinks} <= set(map(str, range(6, 11)))
    assert list(min_cuts(topology).values()) == [3, 3, 3]


def test_roles_by_name_label_or_id():
    topology = imported(AWKWARD[".gml"], source="1", sinks="R&D, Inc., Liège/Luik,Paris-2")
    assert (topology.source, topology.sinks) == ("London", ("Paris-2", "Liège-Luik", "R&D, Inc."))
    assert imported(AWKWARD[".gml"], sinks="London").source == "Paris"
    assert imported(AWKWARD[".gml"], source="London").sinks == ("Paris", "Paris-2", "Liège-Luik")


@pytest.mark.parametrize(
    ("roles", "message"),
    [
        ({"source": "Londn"}, 'Did you mean "London"'),
        ({"source": "NO"}, "no link leaves NO"),
        ({"sinks": "NO"}, "no other node has a path"),
        ({"sinks": ","}, "at least one"),
        ({"source": "Paris", "sinks": "NO"}, "sink NO: no path"),
        ({"source": "Paris", "sinks": "Paris"}, "is the source"),
    ],
)
def test_wrong_roles(roles, message):
    with pytest.raises(InputError, match=message):
        imported(AWKWARD[".gml"], **roles)


def test_labels_become_unique_file_names():
    labels = ["a", "a", "a-2", "a", "..", " b\n\tc ", "../etc", "é" * 300, "é" * 301, "\ud800"]
    expected = ["a", "a-3", "a-2", "a-4", "node-4", "b c", "..-etc", "é" * 96, "é" * 96 + "-2", "node-9"]
    assert names(imported(labelled(*labels))) == expected


@pytest.mark.parametrize(
    ("first", "second", "link", "delay_ms"),
    [
        ({"lat": 0, "lon": 179.5}, {"lat": 0, "lon": -179.5}, {}, 0.556),  # one degree: 111.2 km
        ({"pos": [10, 0]}, {"pos": [11, 0]}, {}, 0.556),
        ({"pos": [300, 0]}, {"pos": [700, 300]}, {"dist": 500}, 2.5),
        ({"pos": [0.1, 0.2]}, {"pos": [0.9, 0.3]}, {}, 0),
        ({"x": 10, "y": 20}, {"x": 30, "y": 40}, {}, 0),
        ({"lat": "n/a", "lon": 1}, {"lat": 0, "lon": 2}, {"dist": "NaN"}, 0),
    ],
)
def test_delays(first, second, link, delay_ms):
    text = json.dumps({"nodes": [first, second], "links": [{"source": 0, "target": 1, **link}]})
    assert imported(text).links[0].shaping.delay == pytest.approx(delay_ms / 1000)


@pytest.mark.parametrize(
    "text",
    [
        '{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 0, "target": 1}]}',
        '{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": "a", "target": "b"}]}',
        '{"nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": {"id": "a"}, "target": {"id": "b"}}]}',
        '{"nodes": [{"id": 1, "name": "a"}, {"id": "b"}], "links": [{"source": 1.0, "target": "b"}]}',
        '{"Nodes": ["a", "b"], "Edges": [{"Source": "a", "Target": "b"}]}',
        'GRAPH\n[\nedge[source "a" target "b"]node[id "a"]node[id "b" graphics[x 1 y 2]]]',
        """<graphml xmlns:y="urn:y"><key id="d" for="node"/><graph>
           <node id="0"><data key="d"><y:Shape><y:NodeLabel>a</y:NodeLabel></y:Shape></data>
           <graph><node id="b"/></graph></node><edge source="0" target="b"/></graph></graphml>""",
    ],
)
def test_dialects(text):
    assert ends(imported(text)) == [("a", "b"), ("b", "a")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "net: the file is empty"),
        ("a,b\n1,2", "net: this is not GraphML, GML or node-link JSON"),
        ("graph [\n\n node [ id 0 ", r"net:3: this \[ is never closed"),
        ('graph [ a "\n" \n b "', "net:3: this quote is never closed"),
        ("graph [\n node [ label ] ]", 'net:2: "label" has no value'),
        ("graph [\n node [ label 1 ] ]", "net:2: this node has no `id`"),
        ("graph [ node [ id 0 ]\n node [ id 0 ] ]", 'net:2: a second node has the id "0"'),
        ("graph [ node [ id 0 ]\n edge [ source 0 target 9 ] ]", 'net:2: no node has the id "9"'),
        ("graph [ node [ id 0 ] edge [ source 0 target 0 ] ]", "no link between two nodes"),
        ("graph [ " * 40, "nested more than 32 deep"),
        ("graph [" + " node [ id 0 ]" * 4097 + "]", "4,097 nodes"),
        ("\n<graphml>\n<graph>", "net:3: not valid XML"),
        ("<graphml>" + "<a/>" * 100_000, "100,000 elements"),
        ("graph [" + " a 1" * 100_000, "100,000 values"),
        ("<html/>", "expected one <graph>"),
        ("<a>" * 40, "nested more than 32 deep"),
        ("<graphml><graph>\n<hyperedge/></graph></graphml>", "net:2: a link has two ends"),
        ('<!DOCTYPE g [<!ENTITY a "aa">]><graphml>&a;</graphml>', "entities"),
        ('{"nodes": [],\n}', "net:[12]: not valid JSON"),
        ("[" * 100_000, "nested too deep"),
        ("[]", 'has a list "nodes"'),
        ('{"nodes": [1], "links": [[1, 1]]}', r'links\[0\]: a link needs "source"'),
    ],
    ids=lambda value: value[:30],
)
def test_broken_files(text, message):
    with pytest.raises(InputError, match=message):
        imported(text)
