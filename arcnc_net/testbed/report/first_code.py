"""The code of the first epoch, which the paper's measures describe."""

from collections.abc import Mapping

from arcnc_net.coding.measures import kernel_degrees
from arcnc_net.coding.network import CodingNetwork
from arcnc_net.daemon.measuring.report_types import NodeReport
from arcnc_net.testbed.report.epochs import epoch_at
from arcnc_net.topology.model import Topology
from arcnc_net.topology.planning.plan import plan_code


def first_plan(topology: Topology, source: NodeReport | None) -> CodingNetwork | None:
    epoch = epoch_at(source, 0)
    return plan_code(topology, epoch["links"], epoch["sinks"]) if epoch and epoch["sinks"] else None


def told_kernel_degrees(network: CodingNetwork, nodes: Mapping[str, NodeReport]) -> dict[str, int | None]:
    """L_v. It is unknown below an edge whose tail does not tell how far it grew."""
    epochs = [epoch for node in nodes.values() if (epoch := epoch_at(node, 0))]
    told = {edge["edge"]: edge["last_drawn_step"] for epoch in epochs for edge in epoch["edges"]}
    untold = {index for index, edge in enumerate(network.edges) if index not in told and not edge.forwards}
    degrees = kernel_degrees(network, [told.get(index) for index in range(len(network.edges))])

    def known(name: str) -> bool:
        return untold.isdisjoint(
            network.out_edges[name] if name == network.source else network.edges_above(name)
        )

    return {name: degrees[name] if not untold or known(name) else None for name in network.nodes}
