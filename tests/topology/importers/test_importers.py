import json
from pathlib import Path

import networkx as nx
import pytest

from arcnc_net.errors import InputError
from arcnc_net.topology.files.read import parse_topology
from arcnc_net.topology.files.text import decode
from arcnc_net.topology.files.write import dump_topology
from arcnc_net.topology.importers.convert import import_topology
from arcnc_net.topology.importers.options import ImportOptions
from arcnc_net.topology.model import Shaping
from arcnc_net.topology.overrides import Overrides
from arcnc_net.topology.planning.cuts import min_cuts

DATA = Path(__file__).parents[1] / "data"
AWKWARD = {path.suffix: path.read_text(encoding="utf-8") for path in sorted(DATA.glob("awkward.*"))}
WRITERS = {
    "gml": lambda graph: "\n".join(nx.generate_gml(graph)),
    "graphml": lambda graph: "\n".join(nx.generate_graphml(graph)),
    "links": lambda graph: json.dumps(nx.node_link_data(graph, edges="links")),
    "edges": lambda graph: json.dumps(nx.node_link_data(graph, edges="edges")),
}


def imported(text, **options):
    return import_topology(text, "net", ImportOptions(**options)).topology


def noted(text, **options):
    return "\n".join(import_topology(text, "net", ImportOptions(**options)).notes)


def chain(*links, nodes=(), **graph):
    """Directed, so that each of `links` is one link of the topology."""
    edges = [{"source": index, "target": index + 1, **link} for index, link in enumerate(links)]
    nodes = list(nodes) or list(range(len(links) + 1))
    return json.dumps({"directed": True, "graph": graph, "nodes": nodes, "links": edges})


def names(topology):
    return [node.name for node in topology.nodes]


def ends(topology):
    return [(link.tail, link.head) for link in topology.links]


def labelled(*labels):
    nodes = [{"id": number, "label": label} for number, label in enumerate(labels)]
    return json.dumps({"nodes": nodes, "links": [{"source": 0, "target": 1}]})


@pytest.mark.parametrize("suffix", AWKWARD)
def test_an_awkward_network(suffix):
    result = import_topology(AWKWARD[suffix], "net", ImportOptions(pos_unit="degrees"))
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
    assert imported(decode(data, "net"), pos_unit="degrees") == imported(AWKWARD[".gml"])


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
        ({"pos": [10, 0]}, {"pos": [11, 0]}, {}, 0),
        ({"lat": 0, "lon": 1}, {"lat": 0, "lon": 2}, {"dist": 500}, 2.5),
        ({"lat": 0, "lon": 1}, {"lat": 0, "lon": 2}, {"dist": 500, "delay": 0}, 0),
        ({"pos": [300, 0]}, {"pos": [700, 300]}, {"dist": 500}, 2.5),
        ({"pos": [0.1, 0.2]}, {"pos": [0.9, 0.3]}, {}, 0),
        ({"x": 10, "y": 20}, {"x": 30, "y": 40}, {}, 0),
        ({"lat": "n/a", "lon": 1}, {"lat": 0, "lon": 2}, {"dist": "NaN"}, 0),
    ],
)
def test_delays(first, second, link, delay_ms):
    text = json.dumps({"nodes": [first, second], "links": [{"source": 0, "target": 1, **link}]})
    assert imported(text).links[0].shaping.delay == pytest.approx(delay_ms / 1000)


@pytest.mark.parametrize(("unit", "delay_us"), [("m", 0), ("km", 25), ("degrees", 2779)])
@pytest.mark.parametrize("far", [{"pos": [3, 4]}, {"x": 3, "y": 4}])
def test_positions_give_delays_only_with_a_unit(far, unit, delay_us):
    text = chain({}, nodes=[{"pos": [0, 0], "x": 0, "y": 0} if "pos" in far else {"x": 0, "y": 0}, far])
    assert imported(text, pos_unit=unit).links[0].shaping.delay == pytest.approx(delay_us / 1e6, abs=1e-6)
    assert "the positions have no unit, and --pos-unit" in noted(text)


@pytest.mark.parametrize(
    ("link", "options", "shaping", "note"),
    [
        (
            {"LinkSpeedRaw": 64e3, "LinkSpeed": 64, "LinkSpeedUnits": "K"},
            {},
            Shaping(64e3),
            '"linkspeedraw" on 1',
        ),
        ({"bw": 10}, {}, Shaping(10e6), "taken as Mbit/s since no unit is stated; --bandwidth-unit"),
        ({"bandwidth": 2.5e9}, {}, Shaping(2.5e9), "taken as bit/s"),
        ({"capacity": 10}, {"bandwidth_unit": "kbit"}, Shaping(10e3), "as kbit."),
        ({"bandwidth": "10G"}, {"scale": 1000}, Shaping(10e6), "Divided by 1,000"),
        ({"bw": "64 kbps"}, {"scale": 1000}, Shaping(1e3), "Warning: raised 1 speeds"),
        (
            {"Link Speed (Gbit/s)": 1},
            {"bandwidth_unit": "kbit"},
            Shaping(1e9),
            "--bandwidth-unit changes nothing",
        ),
        ({"bw": 1, "bw_unit": "MB/s"}, {}, Shaping(8e6), '"bw" on 1 of 1 links.'),
        ({"delay": 40, "jitter": 1}, {}, Shaping(delay=0.04, jitter=0.001), "taken as ms"),
        ({"latency": 0.04}, {"delay_unit": "s"}, Shaping(delay=0.04), "as s."),
        ({"delay_us": 40}, {}, Shaping(delay=40e-6), '"delay_us" on 1 of 1 links.'),
        ({"loss": 0.5}, {}, Shaping(loss=0.5), "taken as fraction"),
        ({"loss": 0.5}, {"loss_unit": "percent"}, Shaping(loss=0.005), "as percent."),
        ({"loss": 2}, {}, Shaping(loss=0.02), "taken as percent"),
        ({"packet_loss_pct": 0.5}, {}, Shaping(loss=0.005), "on 1 of 1 links."),
        ({"delay": "soon"}, {}, Shaping(), 'ignored 1 values of "delay". The first: net: links[0]: "soon"'),
        ({"rtt": 8, "max_bw": 5, "colour": 1}, {}, Shaping(), 'Not used: "max_bw" and "rtt".'),
        ({"LinkLabel": "OC-192"}, {"scale": 10}, Shaping(), 'Not used: "linklabel".'),
    ],
)
def test_what_a_link_states(link, options, shaping, note):
    topology = imported(chain(link), **options)
    assert (topology.links[0].shaping, topology.links[0].capacity) == (shaping, 1)
    assert topology.edges == ("optimal" if shaping.bandwidth else "all")
    assert note in noted(chain(link), **options)


def test_links_with_no_speed_and_capacities_beside_a_speed():
    text = chain({"bw": 50, "capacity": 2}, {"capacity": 3}, {"bw": 8}, bw_unit="Gbps")
    for default, speed in ((None, 8e6), (1e9, 1e6)):
        links = imported(text, scale=1000, default_bandwidth=default).links
        assert [(link.capacity, link.shaping.bandwidth) for link in links] == [
            (2, 50e6),
            (3, speed),
            (1, 8e6),
        ]
    assert "No speed on 1 of 3 links. They get 8Gbit/s" in noted(text)


def test_the_files_roles_outrank_a_choice_but_not_the_flags():
    text = chain({}, {}, {}, nodes=[{"role": "core"}, {"role": "Source"}, {"role": "sink"}, {}])
    assert (imported(text).source, imported(text).sinks) == ("1", ("2",))
    assert '"core"' in noted(text)
    flagged = imported(text, source="0", sinks="3")
    assert (flagged.source, flagged.sinks) == ("0", ("3",))


def test_gml_graphml_json_and_an_edge_list_give_one_topology():
    graph = nx.relabel_nodes(nx.gnm_random_graph(9, 20, seed=3), "n{}".format)
    for index, (_, _, link) in enumerate(graph.edges(data=True)):
        link.update(bw=1 + index / 2, delay=f"{index}ms", loss=index / 1000)
    first, *others = (imported(write(graph)) for write in WRITERS.values())
    assert others == [first] * 3
    assert imported("\n".join(nx.generate_edgelist(graph))).links == first.links
    assert {(link.tail, link.head): link.shaping.bandwidth for link in first.links} == {
        (tail, head): 1e6 * speed for tail, head, speed in graph.to_directed().edges(data="bw")
    }


def test_it_says_when_no_relay_codes_in_the_plan_that_the_flags_give():
    ring = WRITERS["gml"](nx.wheel_graph(6))
    assert "No relay codes" in noted(ring, sinks="3")
    notes = import_topology(ring, "net", ImportOptions(sinks="3"), Overrides(edges="all")).notes
    assert "No relay codes" not in "".join(notes)


def test_sndlib_in_both_formats():
    native, xml = (imported((DATA / f"sndlib.{suffix}").read_text()) for suffix in ("txt", "xml"))
    assert (native.nodes, native.links) == (xml.nodes, xml.links)
    assert ends(native)[::2] == [("Paris", "London"), ("London", "Ghent"), ("Ghent", "Paris")]
    assert [link.shaping.bandwidth for link in native.links[::2]] == [9920e6, 155e6, 155e6]
    assert native.links[0].shaping.delay == pytest.approx(344 / 200_000, rel=0.005)
    pixels = "NODES (\n a ( 10.00 28.00 )\n b ( 40.00 3.00 )\n)\nLINKS (\n l ( a b ) 0.00 0 0 0 ( 30 9 )\n)"
    assert imported(pixels).links[0].shaping == Shaping()
    assert 'Not used: "module capacity"' in noted(pixels)


@pytest.mark.parametrize(
    ("origin", "options", "delays"),
    [
        ("1/latencies.intra", {}, [0.002, 0.002, 0.016, 0.017]),
        ("latencies/weights.intra", {}, [0] * 4),
        ("/dev/stdin", {}, [0] * 4),
        ("/dev/stdin", {"columns": "delay"}, [0.002, 0.002, 0.016, 0.017]),
    ],
)
def test_rocketfuel(origin, options, delays):
    topology = import_topology(
        (DATA / "latencies.intra").read_text(), origin, ImportOptions(**options)
    ).topology
    assert names(topology) == ["Old Town, CA1", "Old Town, CA2", "Elm, IL3"]
    assert [link.shaping.delay for link in topology.links] == delays


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("source,target,delay_ms\ns,a,1.5\na,t,2", {}),
        ('sep=;\nOur lab;;\n\n"Delay (ms)";"From";"To"\n1,5;s;a\n;;\n2;a;t\n', {}),
        ("id\tsrc\tdst\tlatency\t\n1\ts\ta\t1500us\t\n2\ta\tt\t2 ms", {}),
        ("left, right, delay\ns, a, 1.5\na, t, 2", {}),
        ("# FromNodeId ToNodeId delay\ns   a 1.5 # slow\n a t 2", {}),
        ("s a {'delay': '1.5ms'}\na t {'delay': np.float64(2.0)}", {}),
        ("s a 7 1.5\na t 7 2", {"columns": "weight,delay"}),
        ("s a 1,5\na t 2,0", {"columns": "delay"}),
        ("s <-> a 1.5\na -- t 2", {"columns": "delay"}),
        ("Source,Target,Type,delay\ns,a,Undirected,1.5\na,t,Undirected,2", {}),
        ("s,a,1.5\na,s,1.5\na,t,2\nt,a,2", {"columns": "delay"}),
    ],
)
def test_edge_lists(text, options):
    links = [(link.tail, link.head, link.shaping.delay) for link in imported(text, **options).links]
    assert links == [("s", "a", 0.0015), ("a", "s", 0.0015), ("a", "t", 0.002), ("t", "a", 0.002)]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("1,000", "2.5"),
        ("1.000", "2,5"),
        ("1 000", "2,50"),
        ("1'000.0", "2.500"),
        ("1e3", "2,5E0"),
        ("1.000,0", "2,500"),
    ],
)
def test_a_spreadsheets_numbers(first, second):
    links = imported(f"from;to;bw\n0,0;0,1;{first}\n0,1;t;{second}", directed=True).links
    assert [(link.tail, link.shaping.bandwidth) for link in links] == [("0,0", 1e9), ("0,1", 2.5e6)]


def test_an_edge_lists_directions_and_nameless_columns():
    one_way = [("source", "target"), ("target", "t")]
    assert ends(imported("source target\ntarget t", directed=True)) == one_way
    assert ends(imported("source -> target\ntarget -> t")) == one_way
    assert ends(imported("a--1 b--1\nb--1 c--1", directed=True)) == [("a--1", "b--1"), ("b--1", "c--1")]
    assert "Not used, for want of a name: column 3" in noted("s a 5\na t 5")
    assert "in both directions; --directed" in noted("s a 5\na t 5")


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
        ("Dear all,\nhere is the map", "net:2: not GraphML, GML, JSON or SNDlib, and no edge list"),
        ("digraph G {\n graph [rankdir=LR];\n s -> a }", "net: this is a Graphviz dot file"),
        ("// x\ngraph\n{ a -- b }", "Graphviz"),
        ("*Vertices 2\n*Edges\n1 2", "Pajek"),
        ("%%MatrixMarket matrix\n2 2 1\n1 2 1", "Matrix Market"),
        ("nodes:\n  s: source", "needs no import"),
        ("<gexf/>", "GEXF"),
        ('{"elements": {}}', "Cytoscape"),
        ("0 1 1\n1 0 1\n1 1 0", "adjacency matrix"),
        (",a,b\na,0,1\nb,1,0", "adjacency matrix"),
        ("1 2 3\n2 3\n", "net:2: .* adjacency list"),
        ("from,to\na,b\nb,\n", "net:3: a link needs two ends"),
        ("from,to,delay\na,b,1,5\n", "net:2: 4 columns, but the header has 3"),
        ("from;to;bw\na;b;1,000", 'net:2: "1,000" could be 1000 or a thousandth'),
        ("target,bw,delay\na,1,2", "name the columns of a link's two ends"),
        ('// our lab\n{"nodes": []}', "JSON after other lines"),
        ("from,to\n", "lists no link"),
        ("?SNDlib native format; type: solution", "an SNDlib solution"),
        ("NODES (\n a\n)\nLINKS (\n", r"net:4: this \( is never closed"),
        ("NODES (\n a\n)\nLINKS (\n l ( a )\n)", "net:5: an SNDlib link is"),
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
        ("<html/>", "a web page"),
        ("<graphml/>", "expected one <graph>"),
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
