"""Coverage-guided fuzzing of the topology reader and the importers. Needs `pip install -e .[fuzz]`.

    python fuzz/topology.py yaml -max_total_time=600
    python fuzz/topology.py import -max_total_time=600
    python fuzz/topology.py lists -max_total_time=600

Any input must give a topology or an InputError. A topology must survive dump and load, split and plan.
Further arguments go to libFuzzer; the name of a crash file replays it.
"""

import logging
import random
import re
import shutil
import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["arcnc_net"]):
    from arcnc_net.errors import InputError
    from arcnc_net.topology.files.read import parse_topology
    from arcnc_net.topology.files.text import decode
    from arcnc_net.topology.files.write import dump_topology
    from arcnc_net.topology.importers.convert import import_topology
    from arcnc_net.topology.importers.options import ImportOptions
    from arcnc_net.topology.partial import split_topology, whole_problem
    from arcnc_net.topology.planning.plan import plan_code

ROOT = Path(__file__).resolve().parent.parent
SAMPLES = ROOT / "tests" / "topology" / "data"
TOKEN = re.compile(rb"([\w.%\x80-\xff]+)")
ODD_WORDS = r"""
    0 1 -1 128 129 1e999 1e-999 nan inf null ~ NO .. / << &a *a ? ! - [ ] { } [] {} " ' # é ٣ ²
    "\0" "\ud800" "\x85" "\U0010ffff" "\UFFFFFFFF" &#0; &#xD800; &amp; %zz !%ff !%ed%a0%80 !!str
    directed true pos dist x y lat lon name id links graphics hyperedge NodeLabel Geometry
    tree rlnc flows all minimal every-hop source sink auto 50MB/s 1Kibit 100% 1h
    optimal trees discover neighbours order burst queue -> <-> → -- 1m 64kB , ; | ( ) 1,000 1.000,5 0,5 +
    bw capacity delay_ms loss_pct bw_unit LinkSpeedRaw role 10G fraction target Type Directed NODES LINKS
"""
ODD_TOKENS = [
    *ODD_WORDS.split(),
    *["", " ", "\t", "\xa0", "e\u0301", "\u2028", "\ufeff", "\U0001f600", "9" * 5000, "a" * 300],
    "\n# coding: cp1251\n",
]


def mutate(data, max_size, seed):
    """The C parsers give no coverage to steer by, so most mutations keep the syntax and change words."""
    rng = random.Random(seed)
    parts = TOKEN.split(data)
    choice = rng.random()
    if choice < 0.3 or len(parts) < 3:
        return atheris.Mutate(data, max_size)
    if choice < 0.45:
        lines = data.splitlines(keepends=True)
        index = rng.randrange(len(lines))
        lines[index : index + rng.randrange(2)] = rng.sample(lines, rng.randrange(2))
        return b"".join(lines)[:max_size]
    word = rng.choice(ODD_TOKENS).encode() if rng.random() < 0.6 else rng.choice(parts[1::2])
    index = rng.randrange(1, len(parts), 2)
    if choice < 0.6:
        parts = [word if part == parts[index] else part for part in parts]
    parts[index] = word
    return b"".join(parts)[:max_size]


def check(read, data):
    try:
        topology = read(decode(data, "fuzz"))
    except InputError as error:
        assert str(error).startswith(("fuzz:", "--")), error
        str(error).encode()
        return
    assert parse_topology(decode(dump_topology(topology).encode(), "dump")) == topology
    if whole_problem(topology):
        return
    for part in split_topology(topology).values():
        assert parse_topology(dump_topology(part)) == part
    network = plan_code(topology)
    assert len(network.order) == len(network.edges)
    assert all(len(network.in_edges[sink]) >= network.rate >= 1 for sink in network.sinks)


OPTIONS = (
    ImportOptions(),
    ImportOptions(scale=1000, pos_unit="km", loss_unit="percent"),
    ImportOptions(directed=True, pos_unit="degrees", default_bandwidth=1e6),
)


def imported(text):
    return import_topology(text, "fuzz", OPTIONS[len(text) % len(OPTIONS)]).topology


TARGETS = {
    "yaml": (
        lambda text: parse_topology(text, "fuzz"),
        [*SAMPLES.glob("*.yaml"), ROOT / "topologies" / "shuttle.yaml"],
    ),
    "import": (imported, [*SAMPLES.glob("awkward.*"), SAMPLES / "sndlib.xml"]),
    "lists": (
        imported,
        [SAMPLES / name for name in ("links.csv", "links.txt", "latencies.intra", "sndlib.txt")],
    ),
}


def main():
    if len(sys.argv) < 2 or sys.argv[1] not in TARGETS:
        sys.exit(__doc__)
    logging.disable()
    read, samples = TARGETS[sys.argv[1]]
    arguments = ["-max_len=8192", "-timeout=30", "-print_final_stats=1", *sys.argv[2:]]
    if all(argument.startswith("-") for argument in arguments):
        # libFuzzer ends the process itself, so the corpus stays behind, and the next run goes on from it.
        corpus = Path(tempfile.gettempdir(), f"arcnc-fuzz-{sys.argv[1]}")
        corpus.mkdir(exist_ok=True)
        for sample in samples:
            shutil.copy(sample, corpus)
        arguments.append(str(corpus))
    atheris.Setup([sys.argv[0], *arguments], lambda data: check(read, data), custom_mutator=mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
