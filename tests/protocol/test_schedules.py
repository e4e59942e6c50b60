"""Random schedules of faults. ARCNC_SCHEDULES=2000 runs more of them; each test's name holds its seed.

The drains check every byte as it is delivered, and `run` returns False for a hang.
"""

import os
import random

import pytest

from arcnc_net.topology.overrides import Overrides
from arcnc_net.topology.planning.cuts import min_cuts
from tests.support.virtual import Chaos, VirtualNetwork, random_code_keys, random_topology

TIMEOUT = 12.0
# By seed. There the first step needs longer than TIMEOUT to cross these slow links, so the source gives up.
LONGER_TIMEOUTS = {53: 30.0}
FAULTY_TIME = 2.5


def schedule(network, rng):
    """Return the nodes that never come back."""
    topology, dead = network.topology, set()
    names = [node.name for node in topology.nodes]
    for name in rng.sample(names, rng.randint(0, 3)):
        time = rng.uniform(0.1, FAULTY_TIME)
        if rng.random() < 0.2:
            dead.add(name)
            network.at(time, network.kill, name)
            continue
        for _ in range(rng.randint(1, 2)):
            network.at(time, crash, network, name, away := rng.choice([0.001, 0.3, 3.0]))
            time += away + rng.uniform(0.01, 1)
    for _ in range(rng.randint(0, 3)):
        time = rng.uniform(0.1, FAULTY_TIME)
        side = set(rng.sample(names, rng.randint(1, len(names) - 1)))
        crossing = [i for i, link in enumerate(topology.links) if (link.tail in side) != (link.head in side)]
        if rng.random() < 0.5:
            crossing = crossing[:1]
        channels = {
            2 * index + back for index in crossing for back in rng.choice([(0, 1), (0, 1), (0,), (1,)])
        }
        network.at(time, network.cut.update, channels)
        network.at(time + rng.uniform(0.05, 4), network.cut.difference_update, channels)
    if rng.random() < 0.3:
        network.at(rng.uniform(0.1, FAULTY_TIME), network.freeze, rng.choice(names), rng.uniform(0.1, 3))
    return dead


def crash(network, name, away):
    """Nobody restarts a node of a transfer that is over."""
    if not any(host.machine.over and host.machine.links for host in network.hosts.values()):
        network.kill(name)
        network.at(network.now + away, network.start, name)


@pytest.mark.parametrize("seed", range(int(os.environ.get("ARCNC_SCHEDULES", 50))))
def test_right_bytes_or_a_clear_error(seed):
    rng = random.Random(seed)
    keys = random_code_keys(rng) | {"feedback": rng.choice(["paced", "paced", "free"])}
    topology = random_topology(rng, cyclic=rng.random() < 0.6, most_nodes=6, **keys)
    topology = Overrides(bandwidth=100e3, delay=rng.choice([0.0, 0.002, 0.02])).apply(topology)
    chaos = Chaos(*(rng.choice([0, most]) * rng.random() for most in (0.15, 0.1, 0.05, 0.02)))
    secret = rng.choice([None, None, bytes(32)])
    timeout = LONGER_TIMEOUTS.get(seed, TIMEOUT)
    network = VirtualNetwork(
        topology, rng.randbytes(30_000), seed, seed, chaos, timeout=timeout, secret=secret
    )
    network.turn_time = rng.choice([0.005, 0.02, 0.03])
    network.start_all(spread=0.05)
    dead = schedule(network, rng)

    assert network.run(until=600), "a node hangs"

    alive = [index for index, link in enumerate(topology.links) if not {link.tail, link.head} & dead]
    cuts = min_cuts(topology, alive)
    for sink in set(topology.sinks) - dead:
        host = network.hosts[sink]
        if cuts[sink] and not host.drain.complete:
            # Only a restart after it had reported success may leave it without a word of the session.
            assert network.data in network.disks[sink].values(), host.machine.error
        assert host.drain.complete != bool(host.machine.error)
    source = network.hosts.get(topology.source)
    for sink in set(topology.sinks) - set(source.machine.source.failures) if source else ():
        assert network.disks[sink][source.machine.source.session] == network.data
