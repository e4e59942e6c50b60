"""What a node is told when it starts."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from arcnc_net.topology.model import Topology

# It runs the first function where that cannot hold the node up, and later the second with the result.
Aside = Callable[[Callable[[], Any], Callable[[Any], None]], None]


def at_once(work: Callable[[], Any], done: Callable[[Any], None]) -> None:
    done(work())


@dataclass(frozen=True)
class Settings:
    topology: Topology
    name: str
    random_bytes: Callable[[int], bytes]  # must be unpredictable where there is a key
    seed: int = 0
    secret: bytes | None = None
    timeout: float = 30.0
    wait: float = 5.0
    stay: bool = False
    expect: tuple[str, ...] = ()  # under `discover`, the sinks that the source waits for
    enforced: bool = True  # the testbed holds links to the speeds that the topology declares
    ipv6: bool = False
    receive_buffer: int = 1 << 22  # bytes
    clock_id: bytes = b""  # equal at nodes that read the same clock; empty if unknown
    processors: int = 64  # of this host
    aside: Aside = at_once  # for planning, which can take seconds
    first_stamp: int = 0  # best larger at each restart; if it is not, the source outbids what it hears
