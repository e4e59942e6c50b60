"""Topologies with `discover: true`, in which a node knows only itself and its links."""

import ipaddress
from dataclasses import replace

from arcnc_net.errors import InputError
from arcnc_net.topology.files.rules import check_topology
from arcnc_net.topology.model import Address, Node, Topology
from arcnc_net.topology.spelling import some

KEY_ADVICE = "Make one with `arcnc keygen`, and give it as `key_file` or --key-file."


def whole_problem(topology: Topology) -> str | None:
    """What a partial file lacks as a whole network. If nothing, it is whole, and open to newcomers."""
    if topology.discover:
        try:
            check_topology(replace(topology, discover=False))
        except InputError as error:
            return str(error).split(". ")[0].removesuffix(".")
    return None


def require_whole(topology: Topology, origin: str = "") -> Topology:
    if problem := whole_problem(topology):
        raise InputError(
            f"{origin or topology.name}: this needs the whole network, but the file has `discover: true` "
            f"and holds a part: {problem}. Run a part with `arcnc node`."
        )
    return topology


def require_key_or_loopback(topology: Topology, origin: str = "") -> None:
    """With no key, whoever reaches a node could join. So it must stay on one host."""
    if topology.discover and topology.key_file is None:
        for node in topology.nodes:
            if node.address and not is_loopback(node.address):
                raise InputError(
                    f"{origin or topology.name}: node {node.name} is at {node.address}, and beyond loopback "
                    f"`discover` needs a key. {KEY_ADVICE}"
                )


def is_loopback(address: Address) -> bool:
    """Names are not looked up: a node that has one listens on all its host's addresses."""
    try:
        return ipaddress.ip_address(address.host).is_loopback
    except ValueError:
        return address.host == "localhost"


def with_addresses(whole: Topology, first_port: int) -> Topology:
    """Gives a loopback address to each node that has none, unless others are on real hosts."""
    missing = [node.name for node in whole.nodes if node.address is None]
    given = [node.address for node in whole.nodes if node.address]
    if missing and not all(map(is_loopback, given)):
        raise InputError(
            f"{whole.name}: give {some(missing)} an `address`, as the nodes on other hosts have."
        )
    taken = {address.port for address in given}
    ports = dict(zip(missing, (port for port in range(first_port, 2**16) if port not in taken), strict=False))
    if len(ports) < len(missing):
        raise InputError(f"there are not {len(missing):,} ports from {first_port} on.")
    nodes = (
        replace(node, address=node.address or Address("127.0.0.1", ports[node.name])) for node in whole.nodes
    )
    return replace(whole, nodes=tuple(nodes))


def split_topology(whole: Topology) -> dict[str, Topology]:
    """Each node's part. `order` keeps the places in `whole`, on which the code for a seed depends."""
    places = {node.name: place for place, node in enumerate(whole.nodes)}
    return {node.name: _part(whole, node.name, places) for node in whole.nodes}


def _part(whole: Topology, name: str, places: dict[str, int]) -> Topology:
    numbers = {index: number for number, index in enumerate(whole.links_at[name])}
    links = tuple(replace(whole.links[index], order=index) for index in numbers)
    others = sorted(
        {end for link in links for end in (link.tail, link.head)} - {name}, key=places.__getitem__
    )
    nodes = (
        replace(whole.node(name), order=places[name]),
        *(_as_neighbour(whole.node(other)) for other in others),
    )
    events = tuple(
        replace(event, links=own)
        for event in whole.events
        if (own := tuple(numbers[index] for index in event.links if index in numbers)) or event.node == name
    )
    # The code's settings are the source's.
    base = (
        whole
        if name == whole.source
        else Topology(whole.name, (), (), mtu=whole.mtu, key_file=whole.key_file)
    )
    return replace(base, nodes=nodes, links=links, events=events, discover=True)


def _as_neighbour(node: Node) -> Node:
    return Node(node.name, "source" if node.role == "source" else "relay", node.address)


def describe_part(part: Topology) -> str:
    """What `arcnc check` can say of a partial file."""
    lines = [f"{part.name}: part of a network (discover: true). Its source plans the code when it runs."]
    for node in part.nodes:
        role = "" if node.role == "relay" else f", {node.role}"
        lines.append(f"  node  {node.name}{role}, {f'at {node.address}' if node.address else 'no address'}")
    lines += [f"  link  {link.tail} -> {link.head}" for link in part.links]
    return "\n".join(lines)
