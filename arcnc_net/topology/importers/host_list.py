"""A list of machines: on each line `HOST[:PORT] [UPLINK [DOWNLINK]]`. The first is the source."""

import re
from collections import Counter

from arcnc_net.errors import InputError
from arcnc_net.topology.files.fields import HOST_KEYS
from arcnc_net.topology.files.rules import parse_name
from arcnc_net.topology.model import Address, Node
from arcnc_net.topology.spelling import quoted
from arcnc_net.topology.units import parse_address

DEFAULT_PORT = 7000

_WORD = re.compile(r"[\d.]+ +[A-Za-z][A-Za-z/]*|[^\s,;]+")  # a speed may have a space before its unit


def read_host_list(text: str, origin: str) -> list[Node]:
    """Each node is named as its host is, with the port where a host stands twice."""
    hosts: dict[Address, list[float]] = {}
    for number, line in enumerate(text.splitlines(), 1):
        if not (words := re.split(r"[\s,;]+", line.partition("#")[0].strip(), maxsplit=1))[0]:
            continue
        try:
            address, speeds = _address(words[0]), _WORD.findall("".join(words[1:]))
            if len(speeds) > len(HOST_KEYS):
                raise InputError("a line has a host, and at most an uplink and a downlink.")
            if address in hosts:
                raise InputError(f"{quoted(words[0])} is there twice.")
            hosts[address] = [parse(speed) for parse, speed in zip(HOST_KEYS.values(), speeds, strict=False)]
        except InputError as error:
            raise InputError(f"{origin}:{number}: {error}") from None
    if len(hosts) < 2:
        raise InputError(f"{origin}: a mesh needs two machines or more, the source first.")
    uses = Counter(address.host for address in hosts)
    return [
        Node(
            parse_name(address.host if uses[address.host] == 1 else str(address)),
            "sink" if place else "source",
            address,
            None,
            None,
            *speeds,
        )
        for place, (address, speeds) in enumerate(hosts.items())
    ]


def _address(word: str) -> Address:
    host = word.rpartition("@")[2]  # a list for ssh may name users
    if host.count(":") > 1 and not host.startswith("["):
        host = f"[{host}]"
    return parse_address(host if ":" in host.rpartition("]")[2] else f"{host}:{DEFAULT_PORT}")
