import itertools
import math
from dataclasses import replace
from xml.etree import ElementTree

import pytest

from arcnc_net.errors import InputError
from arcnc_net.study.drawing.network import draw_topology
from arcnc_net.study.drawing.positions import layout
from arcnc_net.topology.files.read import load_topology
from arcnc_net.topology.generators import butterfly, combination, geometric, shuttle
from arcnc_net.topology.model import Link, Node, Topology
from arcnc_net.topology.planning.plan import plan_code


def placed(topology, position):
    nodes = tuple(replace(node, position=position(n, node)) for n, node in enumerate(topology.nodes))
    return replace(topology, nodes=nodes)


def unplaced(topology):
    return placed(topology, lambda n, node: None)


ODD = Topology("$x^$", (Node("<b>$a^$", "source"), Node("北京", "sink")), (Link("<b>$a^$", "北京", 2),))
CASES = {
    "two nodes": ODD,
    "two nodes on a cycle": replace(ODD, links=(ODD.links[0], ODD.links[0].reversed())),
    "layers": unplaced(butterfly()),
    "rings": combination(16, 2),
    "cyclic": unplaced(geometric(45, 3, seed=1, cyclic=True)),
    "idle nodes": unplaced(
        replace(shuttle(), nodes=(*shuttle().nodes, Node("x", "relay"), Node("y", "relay")))
    ),
    "some positions": placed(load_topology("abilene"), lambda n, node: node.position if n % 3 else None),
    "one position for all": placed(shuttle(), lambda n, node: (3.0, 3.0)),
}


@pytest.mark.parametrize("case", CASES)
def test_nodes_stand_apart_in_the_unit_square(case):
    points = layout(CASES[case])
    assert list(points) == [node.name for node in CASES[case].nodes]
    assert all(0 <= value <= 1 for point in points.values() for value in point)
    assert min(itertools.starmap(math.dist, itertools.combinations(points.values(), 2))) > 0.02


def test_given_positions_keep_their_shape():
    points = layout(shuttle())
    assert (points["r1"], points["s"], points["r2"]) == ((0, 1 / 6), (0.5, 0.5), (1, 1 / 6))


def test_links_lead_downwards_in_an_acyclic_network():
    points = layout(CASES["layers"])
    assert all(points[link.tail][1] > points[link.head][1] for link in butterfly().links)


def svg_texts(topology, path):
    draw_topology(topology, plan_code(topology), path)
    return {element.text for element in ElementTree.parse(path).iterfind(".//{*}text")}


def test_a_drawing_shows_cycles_and_zeros_where_there_are_any(tmp_path):
    marks = {"on a cycle", "forced zero"}
    assert svg_texts(shuttle(), tmp_path / "a.svg") >= marks | {"s", "v1", "r2"}
    assert not svg_texts(butterfly(), tmp_path / "b.svg") & marks


def test_names_stay_text(tmp_path):
    assert svg_texts(ODD, tmp_path / "a.svg") >= {"<b>$a^$", "北京", "×2"}
    assert svg_texts(load_topology("abilene"), tmp_path / "b.svg") >= {"New York", "unused"}


@pytest.mark.parametrize(("name", "magic"), [("a.png", b"\x89PNG"), ("a.PDF", b"%PDF")])
def test_formats(name, magic, tmp_path):
    draw_topology(shuttle(), plan_code(shuttle()), tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(magic)


@pytest.mark.parametrize(
    ("name", "message"), [("a.txt", r"\.svg, \.png or \.pdf"), ("no/a.svg", "No such file")]
)
def test_wrong_paths(name, message, tmp_path):
    with pytest.raises(InputError, match=message):
        draw_topology(ODD, plan_code(ODD), tmp_path / name)
