"""ARCNC on a Mininet network of your own. Run it as root: python mininet_example.py [OUTPUT FOLDER]

The butterfly's seven nodes sit on seven hosts, each with a 100 Mbit/s line to one bridge.
"""

import sys
from pathlib import Path

from mininet.link import TCLink
from mininet.net import Mininet
from mininet.node import Node

from arcnc_net.testbed.mininet import Daemons, RunOptions
from arcnc_net.testbed.table import print_table
from arcnc_net.topology.load import load_topology

topology = load_topology("butterfly")
output = Path(sys.argv[1]) if len(sys.argv) > 1 else None

net = Mininet(link=TCLink, controller=None)
try:
    hub = net.addHost("hub", cls=Node, ip=None)
    hosts = {node.name: net.addHost(f"h{number}") for number, node in enumerate(topology.nodes, 1)}
    hub.cmd("ip link add bridge0 up type bridge")
    for host in hosts.values():
        line = net.addLink(host, hub, bw=100, use_tbf=True, latency_ms=50)
        hub.cmd(f"ip link set {line.intf2} master bridge0")
    net.start()

    with Daemons(
        net, topology, RunOptions(input="random:10MB", output=output, seed=7), hosts=hosts
    ) as daemons:
        # The transfer is under way: here a script can start cross traffic, or cut a link.
        report = daemons.wait()
finally:
    net.stop()

print_table(report)
sys.exit(0 if report["ok"] else 1)
