"""Files as people type them: other spellings are read as meant, and doubtful ones get a warning."""

import pytest

from arcnc_net.errors import InputError
from arcnc_net.topology.files.read import bundled_names, load_topology, parse_topology
from arcnc_net.topology.files.write import dump_topology
from arcnc_net.topology.model import Link, Node, Shaping

NODES = "nodes: {s: source, a: relay, t: sink}\n"
LINKS = "links: [{from: s, to: a}, {from: a, to: t}]\n"


@pytest.mark.parametrize(
    "text",
    [
        NODES + "links:\n- s -> a\n- a->t\n",
        NODES + "links: [s → a, a --> t]",
        NODES + "links:\n- [s, a]\n- [a, t, {}]\n",
        NODES + "links:\n- s -> a:\n- a -> t: {capacity: 1}\n",
        "nodes:\n- {name: s, role: source}\n- name: a\n- {Name: t, role: sink}\n" + LINKS,
        "nodes: [s: source, a, t: {role: sink}]\n" + LINKS,
        "nodes: {s: {role: source, neighbours: [a]}, a: {neighbors: t}, t: {role: sink, neighbours: []}}",
        "nodes: {s: {role: source, neighbours: {a: }}, a: {neighbours: [t: {}]}, t: sink}\nlinks:",
        "links: [a -> t]\nnodes: [{name: s, role: source, neighbours: [a]}, a, t: sink]",
    ],
)
def test_other_spellings_of_one_network(text, caplog):
    topology = parse_topology(text)
    assert topology.nodes == (Node("s", "source"), Node("a", "relay"), Node("t", "sink"))
    assert topology.links == (Link("s", "a"), Link("a", "t"))
    assert not caplog.messages


@pytest.mark.parametrize(
    "text",
    [
        "nodes: {s: {role: source, neighbours: {t: {delay: 5ms, bidirectional: true}}}, t: sink}",
        "nodes: {s: source, t: sink}\nlinks:\n- s <-> t: {delay: 5ms}",
        "nodes: {s: source, t: sink}\nlinks:\n- [s, t, {delay: 5ms, bidirectional: yes}]",
    ],
)
def test_short_links_take_settings(text):
    slow = Shaping(delay=0.005)
    assert parse_topology(text).links == (Link("s", "t", 1, slow), Link("t", "s", 1, slow))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (NODES + LINKS.replace("links", "edges"), '2: topology: "edges" chooses among the links'),
        (NODES + "wires: [&w {from: s, to: t}, *w]", '2: the topology has no `links`. Is "wires" meant'),
        (NODES, "1: the topology has no `links`."),
        (NODES + "links: [{src: s, dst: t}]", '2: link: unknown key "src". `from` and `to` are missing.'),
        (NODES + "links: [s -> a -> t]", '2: link: "s -> a -> t" does not name two ends.'),
        (NODES + "links: [[s, a, t]]", "2: link: a link has two ends."),
        (NODES + "links:\n- s -> u", '3: link s -> u: no node is named "u".'),
        (NODES + LINKS + "delay: 5ms", "3: topology: `delay` is a key of each link."),
        (NODES + "links: [s -> t: {order: 0}]", "1: `order` belongs in files with `discover: true`."),
        ("nodes:\n- {id: s, role: source}\n" + LINKS, '2: node: unknown key "id". `name` is missing.'),
        ("nodes:\n- id: s\n" + LINKS, '2: node: unknown key "id". `name` is missing.'),
        ("nodes:\n- s\n- name: s\n" + LINKS, '3: nodes: duplicate name "s", first on line 2.'),
        ("nodes:\n  s:\n    neighbours:\n    - b", '4: link s -> b: no node is named "b".'),
        ("nodes: {s: {neighbours: [a], neighbors: [a]}, a: }", "1: node s: give `neighbours` or"),
    ],
)
def test_errors(text, message):
    with pytest.raises(InputError) as caught:
        parse_topology(text, "lab.yaml")
    assert str(caught.value).startswith(f"lab.yaml:{message}")


@pytest.mark.parametrize(
    ("text", "line", "advice"),
    [
        (NODES + "feild: &q 2\nlinks: [s -> t: {capacity: *q}]", 2, 'sets nothing. Did you mean "field"?'),
        (
            "delay: &d 9ms\n" + NODES + "links: [s -> a, a -> t: {delay: *d}]",
            1,
            "1 of 2 links have no `delay`",
        ),
        ("los: &l 1%\n" + NODES + "links: [s -> a, a -> t: {loss: *l}]", 1, "1 of 2 links have no `loss`"),
        (LINKS + "nodes: {s: source, a, t: sink, r2 sink}", 2, "Did you mean `r2: sink`?"),
        (LINKS + "nodes: {s: source, a, t: sink, r2:sink}", 2, "Did you mean `r2: sink`?"),
        (NODES + "links:\n- s -> t: {delay: 1m}", 3, "Write 1ms or 1min."),
        (NODES + LINKS + "events: [{at: 500m, node: a, state: down}]", 3, "Write 500ms or 500min."),
        (NODES + "links:\n- s <-> t\n- t <-> s", 4, "line 3 joins them both ways already"),
        ("nodes: {s: {role: source, neighbours: [t]}, t: sink}\nlinks: [s -> t]", 2, "so there are two"),
    ],
)
def test_doubtful_files_load_with_a_warning_and_their_dumps_without(text, line, advice, caplog):
    topology = parse_topology(text, "lab.yaml")
    assert parse_topology(dump_topology(topology)) == topology
    (warning,) = caplog.messages
    assert warning.startswith(f"lab.yaml:{line}: warning: ")
    assert advice in warning


@pytest.mark.parametrize(
    "text",
    [
        "late: &l {delay: 9ms}\nlink: &k {}\n" + NODES + "links: [s -> a: *l, a -> t: *k]",
        "time: &t 2s\n" + NODES + LINKS + "events: [{at: *t, node: a, state: down}]",
        "delay: &d 9ms\n" + NODES + "links: [s -> t: {delay: *d}]",
        "x-delay: &d 1min\n" + NODES + "links: [s -> a, a -> t: {delay: *d}]",
        LINKS + 'nodes: {s: source, a, t: sink, heat sink: relay, "open source"}',
        NODES + "links: [s <-> t, s <-> t, a -> t, t -> a]",
    ],
)
def test_sound_files_get_no_warning(text, caplog):
    parse_topology(text)
    assert not caplog.messages


def test_bundled_files_get_no_warning(caplog):
    for name in bundled_names():
        load_topology(name)
    assert not caplog.messages


def test_warnings_are_few_and_come_before_the_error_that_they_explain(caplog):
    with pytest.raises(InputError, match="no node is a sink"):
        parse_topology("nodes: {s: source, a, t sink}\nlinks:\n" + "- s -> a: {delay: 1m}\n" * 50, "lab.yaml")
    assert "`t: sink`" in caplog.messages[0]
    assert caplog.messages[10:] == ["lab.yaml: and 41 more."]
