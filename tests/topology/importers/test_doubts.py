"""Files that can be misread. The import says which reading it took, and a flag takes the other."""

import json

import pytest

from arcnc_net.topology.importers.convert import import_topology
from arcnc_net.topology.importers.options import ImportOptions

TRIANGLE = ["AB", "BC", "CA"]


def read(text, **options):
    """Each link as its ends and its Mbit/s, and the notes."""
    result = import_topology(text, "net", ImportOptions(**options))
    links = [(link.tail + link.head, (link.shaping.bandwidth or 0) / 1e6) for link in result.topology.links]
    return sorted(links), "\n".join(result.notes)


def both_ways(*links):
    return sorted((way, speed) for ends, speed in links for way in (ends, ends[::-1]))


def sndlib_text(pairs):
    nodes = "".join(f"  {name} ( {place}.0 50.0 )\n" for place, name in enumerate("ABC"))
    links = "".join(f"  L{k} ( {a} {b} ) 40.00 0.00 0.00 0.00 ( )\n" for k, (a, b) in enumerate(pairs))
    return f"?SNDlib native format; type: network; version: 1.0\nNODES (\n{nodes})\nLINKS (\n{links})\n"


def sndlib_xml(pairs):
    module = "<preInstalledModule><capacity>40</capacity></preInstalledModule>"
    nodes = "".join(f'<node id="{name}"/>' for name in "ABC")
    links = "".join(f"<link><source>{a}</source><target>{b}</target>{module}</link>" for a, b in pairs)
    structure = f"<nodes>{nodes}</nodes><links>{links}</links>"
    return f"<network><networkStructure>{structure}</networkStructure></network>"


@pytest.mark.parametrize("write", [sndlib_text, sndlib_xml])
def test_sndlib_with_an_entry_for_each_direction(write):
    once = both_ways(*((ends, 40) for ends in TRIANGLE))
    text = write(TRIANGLE + [ends[::-1] for ends in TRIANGLE])
    links, notes = read(text)
    assert links == once == read(write(TRIANGLE))[0] and "--undirected" in notes
    assert read(text, directed=False)[0] == sorted(2 * once)
    links, notes = read(write([*TRIANGLE, "BA"]))
    assert links == sorted(once + both_ways(("AB", 40))) and "--directed" in notes


def test_a_space_parts_columns_where_a_tab_does():
    links, notes = read("A\tB\t2000 150\nB\tC\t5000 320\n", columns="bandwidth,km")
    assert links == both_ways(("AB", 2000), ("BC", 5000)) and "Spaces part the columns too" in notes


@pytest.mark.parametrize(
    "text",
    [
        "from  to  capacity\n\tA \tB\t 2000\n\tB \tC\t 40\n",
        "from\tto\tcapacity\nA B 2000\nB C 40\n",
        "from\tto\tcapacity\nA\tB\t2 000\nB\tC\t40\n",
        'source,target,bandwidth,notes\nA,B,2000,"leased\nOrange, 2019"\nB,C,40,\n',
        'source,target,bandwidth,notes\r\nA,B,2000,"one\r\n\r\n# two ""x"",y"\r\nB,C,40,\r\n',
        'source;target;"notes\nof the owner";bandwidth\nA;B;"x\nD;E;1";2000\nB;C;;40\n',
    ],
)
def test_mixed_separators_and_cells_of_several_lines(text):
    assert read(text, bandwidth_unit="Mbit")[0] == both_ways(("AB", 2000), ("BC", 40))


@pytest.mark.parametrize("counts", ["4 3", "4 4 3"])
def test_a_first_line_that_counts_is_no_link(counts):
    links, notes = read(f"{counts}\n0 1\n1 2\n2 3\n")
    assert links == both_ways(("01", 0), ("12", 0), ("23", 0)) and "--no-header" in notes


def test_flags_say_what_the_first_line_is():
    assert len(read("4 3\n0 1\n1 2\n2 3\n", header=False)[0]) == 8
    links, notes = read("9 8\n0 1\n1 2\n2 3\n", source="0")
    assert len(links) == 8 and "--header" in notes
    assert len(read("9 8\n0 1\n1 2\n2 3\n", header=True)[0]) == 6


def test_speeds_of_nodes_that_are_not_used_are_named():
    nodes = [{"id": "A", "capacity": 10, "port_speed": "1G", "owner": "x"}, {"id": "B"}]
    notes = read(json.dumps({"nodes": nodes, "links": [{"source": "A", "target": "B"}]}))[1]
    assert 'Not used, of the nodes: "capacity" and "port_speed"' in notes


@pytest.mark.parametrize(
    ("ids", "graph", "options", "expected", "flag"),
    [
        ("ABC", {}, {}, ("AB", "BC"), ""),
        ([1, 2, 3], {}, {}, ("12", "23"), ""),
        ([2, 0, 1], [], {}, ("20", "01"), "--ends ids"),
        ([2, 0, 1], {}, {}, ("01", "12"), "--ends places"),
        ([2, 0, 1], {}, {"ends": "places"}, ("20", "01"), ""),
    ],
)
def test_links_may_name_nodes_by_their_places(ids, graph, options, expected, flag):
    links = [{"source": 0, "target": 1}, {"source": 1, "target": 2}]
    document = {"directed": False, "graph": graph, "nodes": [{"id": each} for each in ids], "links": links}
    found, notes = read(json.dumps(document), **options)
    assert found == both_ways(*((ends, 0) for ends in expected))
    assert flag in notes and ("--ends" in notes) == bool(flag)
