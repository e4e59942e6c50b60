import unicodedata
from dataclasses import replace
from pathlib import Path

import pytest
import yaml

from arcnc_net.errors import InputError
from arcnc_net.topology import limits
from arcnc_net.topology.files import document
from arcnc_net.topology.files.read import bundled_names, load_topology, parse_topology
from arcnc_net.topology.files.text import decode
from arcnc_net.topology.files.write import dump_topology
from arcnc_net.topology.model import Address, Event, Link, Node, Shaping, Topology
from arcnc_net.topology.overrides import Overrides

LAB = Path(__file__).parents[1] / "data" / "lab.yaml"
LAB_TEXT = LAB.read_text(encoding="utf-8")
SMALL = """\
nodes:
  s: {role: source}
  a: {role: relay}
  r1: {role: sink}
links:
  - {from: s, to: a}
  - {from: a, to: r1}
"""


@pytest.fixture(params=[document._LOADER, yaml.SafeLoader], ids=["default", "no libyaml"])
def either_parser(request, monkeypatch):
    monkeypatch.setattr(document, "_LOADER", request.param)


def refusal(text):
    with pytest.raises(InputError) as caught:
        parse_topology(text, "lab.yaml")
    return str(caught.value)


def test_every_key(either_parser):
    lossy = Shaping(delay=0.0025, jitter=0.001, loss=0.001)
    assert load_topology(LAB) == Topology(
        "lab",
        nodes=(
            Node("s", "source", Address("127.0.0.1", 7001)),
            Node("Zürich", "relay", Address("::1", 7002), (8.5, 47.4)),
            Node("r1", "sink", Address("lab-3.example.org", 7003)),
            Node("spare", "relay"),
        ),
        links=(
            Link("s", "Zürich", 2, Shaping(50e6, 0.005), "auto"),
            Link("Zürich", "r1", 1, lossy, "auto"),
            Link("r1", "Zürich", 1, lossy, "auto"),
            Link("s", "r1"),
        ),
        field=16,
        rate=2,
        delays="indexed",
        feedback="free",
        edges="flows",
        mtu=1400,
        key_file=LAB.parent / "keys" / "secret.key",
        events=(
            Event(2, (1, 2), up=False),
            Event(3, (0, 1, 2), "Zürich", up=True),
            Event(4, (3,), loss=0.1),
            Event(5, (2,), loss=0.0),
        ),
    )


@pytest.mark.parametrize("name", [*bundled_names(), *sorted(LAB.parent.glob("*.yaml"))])
def test_dump_reads_back(name):
    topology = load_topology(name)
    assert parse_topology(dump_topology(topology)) == topology


VARIANTS = {
    **{
        encoding: LAB_TEXT.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be", "cp1252")
    },
    "two encodings": LAB_TEXT.encode().replace("ü".encode(), b"\xfc", 1),
    "declared code page": ("# coding: cp437\n" + LAB_TEXT).encode("cp437"),
    "foreign comment": "# Лаборатория\n".encode("cp1251") + LAB_TEXT.encode(),
    "CRLF": LAB_TEXT.replace("\n", "\r\n").encode(),
    "CR": LAB_TEXT.replace("\n", "\r").encode(),
    "Ctrl-Z": LAB_TEXT.encode() + b"\x1a",
    "document marks": f"---\n{LAB_TEXT}---\n".encode(),
    "no-break spaces": LAB_TEXT.replace("  ", "\xa0\xa0").replace(": ", ":\xa0").encode(),
    "capitals": LAB_TEXT.replace("role: source", "Role: Source").replace("key_file", "Key-File").encode(),
    "units": LAB_TEXT.replace("50Mbit", "50 Mbit/s").replace("0.1%", "1e-3").encode(),
    "any key holds a used anchor": LAB_TEXT.replace("x-backbone", "defaults").encode(),
    "decomposed accent": LAB_TEXT.replace("to: Zürich", unicodedata.normalize("NFD", "to: Zürich")).encode(),
    "rewritten by PyYAML": yaml.safe_dump(yaml.safe_load(LAB_TEXT), sort_keys=False).encode(),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_files_as_people_save_them(variant):
    assert parse_topology(decode(VARIANTS[variant], "lab.yaml")) == parse_topology(LAB_TEXT)


def test_a_guessed_code_page_is_announced(caplog):
    decode(VARIANTS["cp1252"], "lab.yaml")
    assert "lab.yaml:15: not UTF-8, so read as Windows-1252" in caplog.text


@pytest.mark.parametrize(
    ("name", "encoding"), [("Москва", "cp1251"), ("北京", "gbk"), ("東京都", "shift_jis")]
)
def test_other_code_pages_are_not_guessed(name, encoding):
    text = SMALL.replace("r1", name)
    with pytest.raises(InputError, match=r"lab\.yaml:4: .*coding: "):
        decode(text.encode(encoding), "lab.yaml")
    declared = f"# -*- coding: {encoding} -*-\n{text}".encode(encoding)
    assert parse_topology(decode(declared, "lab.yaml")).sinks == (name,)


@pytest.mark.parametrize(
    "data", [b"\x89PNG\r\n\x1a\n\0\0", b"a: \0", b"\xff\xfea", b"# coding: zlib\n\xff", b"# coding: no\n\xff"]
)
def test_undecodable_files(data):
    with pytest.raises(InputError, match=r"^lab\.yaml:"):
        decode(data, "lab.yaml")


@pytest.mark.parametrize(
    "name",
    ["NO", "on", "010", "1:2", "1e3", "null", "~", "2001-01-01", "New York", "北京", "القاهرة", "a\\b"],
)
def test_names_stay_as_typed(name, either_parser):
    topology = parse_topology(SMALL.replace("r1", name))
    assert topology.sinks == (name,)
    assert topology.links[1].head == name


@pytest.mark.parametrize(
    "name", ["NO", "010", "<<", 'a "b", c', "a: b #c", " a ", "a -> b", "a,\xa0b", "👩‍🔬", "*"]
)
def test_odd_names_dump_as_text_for_any_reader(name):
    nodes = (Node("s", "source"), Node(name, "sink"))
    topology = Topology(name, nodes, (Link("s", name),), events=(Event(1, (0,), up=False),))
    assert parse_topology(dump_topology(topology)) == topology
    assert list(yaml.safe_load(dump_topology(topology))["nodes"]) == ["s", name]


def test_own_keys_outrank_merged_ones_and_earlier_merges_later_ones():
    text = "x-a: &a {delay: 1ms, Loss: 1%}\nx-b: &b {delay: 2ms, jitter: 3ms}\n" + SMALL
    topology = parse_topology(text.replace("to: a", "to: a, loss: 2%, <<: [*a, *b]"))
    assert topology.links[0].shaping == Shaping(delay=0.001, jitter=0.003, loss=0.02)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("to: r1", "to: r3", '7: link a -> r3: no node is named "r3". Did you mean "r1"?'),
        ("to: a", "to: a, dealy: 1ms", '6: link: unknown key "dealy". Did you mean "delay"?'),
        ("to: a", "to: a, loss: 5", '6: link s -> a: loss: "5" is ambiguous. Write 5% or 0.05.'),
        ("to: a", "to: a, delay: 10", '6: link s -> a: delay: "10" has no unit. Write 10ms or 10s.'),
        ("to: a", "to: a, delay: 5m", '6: link s -> a: delay: "5m" is above the limit of 60s.'),
        ("to: a", "to: a, loss: 0,5%", '6: link: unknown key "5%". Inside { }, a comma ends a value'),
        (
            "to: a",
            "to: a, capacity: 129",
            '6: link s -> a: capacity: "129" is not a whole number from 1 to 128',
        ),
        ("to: a", "to: a, capacity: 1.000", '6: link s -> a: capacity: "1.000" is not'),
        ("to: a", "to: a, to: r1", '6: link: duplicate key "to", first on line 6.'),
        ("to: a", "to: s", "6: link s -> s: a link cannot lead from a node to itself."),
        ("to: a", "to: [a, r1]", "6: link: to: expected a single value, found a list."),
        ("to: a", "to: *a", "6: no anchor &a is complete before this alias."),
        ("to: a", "to:a", '6: link: unknown key "to:a". Put a space after the colon.'),
        (", to: a", "", "6: link: `to` is missing."),
        ("  a:", "  s:", '3: nodes: duplicate key "s", first on line 2.'),
        ("  a:", "  a/b:", '3: nodes: a name cannot hold "/"'),
        ("  a:", "  ..:", '3: nodes: ".." cannot be a name'),
        ("  a:", '  "a\\tb":', '3: nodes: a name cannot hold "\\t"'),
        (
            "  a:",
            "  " + "é" * 101 + ":",
            '3: nodes: "' + "é" * 60 + '…" is longer than the limit of 200 bytes.',
        ),
        ("relay", "source", '3: node a: a topology has one source, and that is "s" already.'),
        ("relay", "realy", '3: node a: role: "realy" is not source, relay or sink. Did you mean "relay"?'),
        ("relay", "relay, position: [1, nan]", '3: node a: position: "nan" is not a number'),
        ("source", "relay", "2: no node is the source."),
        ("sink", "relay", "2: no node is a sink."),
        ("{role", "{address: 'h:1', role", '3: node a: "s" has the address h:1 already.'),
        (
            "from: a, to: r1",
            "from: r1, to: a",
            '4: sink r1: no path leads to it from the source "s". Links are',
        ),
        ("links:", "rate: 2\nlinks:", '5: rate 2 is above the min-cut of sink "r1", which is 1.'),
        (
            "links:",
            "field: 3\nlinks:",
            '5: field: "3" is not a field size. Write 2, 4, 8, 16, 32, 64, 128 or 256',
        ),
        ("links:", "mtu: 100\nlinks:", '5: mtu: "100" is not a whole number from 576 to 9,000.'),
        ("links:", "key_file:\nlinks:", "5: key_file: no file is named."),
        ("links:", "defaults: &unused {loss: 1%}\nlinks:", '5: topology: unknown key "defaults".'),
        ("links:", "---\nlinks:", "6: a second YAML document starts here."),
        ("links:", "x-links:", '5: the topology has no `links`. Is "x-links" meant for it?'),
        ("links:", "x-a: &a [*a]\nlinks:", "5: no anchor &a is complete"),
        ("relay", "re\x1blay", '3: the character "\\u001b" cannot stand in a YAML file.'),
    ],
)
def test_errors_give_file_line_and_cause(old, new, message, either_parser):
    assert refusal(SMALL.replace(old, new)).startswith(f"lab.yaml:{message}")


@pytest.mark.parametrize(
    ("text", "line", "advice"),
    [
        (SMALL.replace("  a:", "\ta:"), 3, "spaces, not tabs"),
        (SMALL.replace("to: a}", "to: a"), 7, "starts on line 6"),
        (SMALL.replace("relay", "relay, address: [::1]:7001"), 3, "IPv6 address in quotes"),
        (f"```yaml\n{SMALL}```\n", 1, "Remove the ```"),
    ],
)
def test_syntax_errors(text, line, advice, either_parser):
    message = refusal(text)
    assert message.startswith(f"lab.yaml:{line}: not valid YAML")
    assert advice in message


@pytest.mark.parametrize(
    ("event", "message"),
    [
        ("{node: a, state: down}", "say when"),
        ("{at: 2, node: a, state: down}", "Write 2ms or 2s"),
        ("{at: 2s, node: a}", "say what happens"),
        ("{at: 2s, node: a, link: s -> a, state: up}", "give one of"),
        ("{at: 2s, node: r2, state: up}", 'Did you mean "r1"?'),
        ("{at: 2s, link: a -> s, state: up}", "Did you mean s -> a?"),
        ("{at: 2s, link: a, state: up}", "by its two ends"),
        ("{at: 2s, link_numbers: [2], state: up}", "from 0 to 1"),
    ],
)
def test_wrong_events(event, message):
    refused = refusal(f"{SMALL}events:\n  - {event}\n")
    assert refused.startswith("lab.yaml:9: event")
    assert message in refused


def test_an_event_names_parallel_links_but_not_a_separate_reverse_link():
    more = "  - {from: r1, to: a}\n  - {from: a, to: r1, capacity: 2}\n"
    events = "events:\n  - {at: 3s, link: r1 -> a, state: up}\n  - {at: 1s, link: a -> r1, state: down}\n"
    topology = parse_topology(SMALL + more + events)
    assert topology.events == (Event(1, (1, 3), up=False), Event(3, (2,), up=True))
    assert parse_topology(dump_topology(topology)) == topology


def bomb(first, template):
    levels = [f"x-{n}: &a{n} " + template.format(", ".join([f"*a{n - 1}"] * 9)) for n in range(1, 12)]
    return "\n".join([f"x-0: &a0 {first}", *levels, SMALL])


TOO_LARGE = {
    "nested more than 32 deep": "[" * 40 + "]" * 40,
    "more than 32 deep": "x-0: &a0 {}\n"
    + "".join(f"x-{n + 1}: &a{n + 1} {{<<: *a{n}}}\n" for n in range(40)),
    "with aliases expanded": bomb("[1]", "[{}]"),
    "300,000 values": bomb("{a: 1}", "{{<<: [{}]}}"),
    "16,384 entries": "- 1\n" * 16_385,
    "4,096 characters": SMALL + "name: " + "a" * 4097,
    "empty YAML documents": "---\n" * 10_000,
    "4,099 nodes": SMALL.replace("links:", "".join(f"  n{n}:\n" for n in range(4096)) + "links:"),
    "16,386 unit edges": SMALL + "  - {from: s, to: a, capacity: 128}\n" * 128,
    "8199: this link is one more": SMALL + "  - {from: s, to: a, bidirectional: true}\n" * 9000,
    "adjacent pairs": SMALL
    + "  - {from: s, to: a, capacity: 128}\n  - {from: a, to: r1, capacity: 128}\n" * 6,
}


@pytest.mark.parametrize("message", TOO_LARGE)
def test_limits(message):
    assert message in refusal(TOO_LARGE[message])


@pytest.mark.parametrize(
    "text", ["a: !%ed%a0%80 b", 'a: "\\UFFFFFFFF"', f"%YAML 1.{'9' * 5000}\n---"], ids=len
)
def test_what_makes_the_parser_itself_fail(text, either_parser):
    assert refusal(text).startswith("lab.yaml:1: not valid YAML")


def test_bursts_queues_and_events_that_change_a_link():
    topology = load_topology(LAB.with_name("part.yaml"))
    assert [link.shaping for link in topology.links[::2]] == [
        Shaping(1e6, loss=0.02, burst=4, queue_time=0.05),
        Shaping(2e6, queue_bytes=64_000),
    ]
    assert topology.events == (Event(1, (2,), bandwidth=500e3, delay=0.0),)
    assert Overrides(queue="1MB").apply(topology).links[0].shaping.queue_time is None
    # Runs of 1.5 lost datagrams need one between them that is not: a loss of 60% at most.
    assert parse_topology(SMALL.replace("to: a", "to: a, burst: 1.5, loss: 60%"))
    assert "needs a `burst` of 3 or more" in refusal(SMALL.replace("to: a", "to: a, burst: 1.5, loss: 75%"))


def test_an_endless_file_is_refused():
    with pytest.raises(InputError, match=f"limit of {limits.MAX_FILE_BYTES >> 20} MiB"):
        load_topology("/dev/zero")


def test_a_file_outranks_a_bundled_name_but_a_folder_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("shuttle").mkdir()
    Path("butterfly").write_text(SMALL + "name:\n")
    assert len(load_topology("shuttle").nodes) == 7
    assert load_topology("butterfly") == replace(parse_topology(SMALL), name="butterfly")
    with pytest.raises(InputError, match='Did you mean "shuttle"'):
        load_topology("shutle")
    with pytest.raises(InputError, match="a folder"):
        load_topology(tmp_path)


def test_overrides_reach_every_link_and_leave_the_rest():
    lab = load_topology(LAB)
    changed = Overrides(field=2, rate="auto", loss=0.0, fec="off").apply(lab)
    assert replace(changed, field=16, rate=2, links=lab.links) == lab
    assert (changed.field, changed.rate) == (2, None)
    assert {(link.shaping.loss, link.fec) for link in changed.links} == {(0.0, "off")}
    assert changed.links[0].shaping == Shaping(50e6, 0.005)
    with pytest.raises(InputError, match="above the min-cut"):
        Overrides(rate=3).apply(lab)
