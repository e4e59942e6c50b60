"""How one node is to run: all that its topology does not say."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from arcnc_net.topology.model import Address

EFFECTS = ("bandwidth", "delay", "jitter", "loss")  # that a node can emulate


@dataclass(frozen=True)
class NodeSettings:
    """Each field is the option of `arcnc node` that has the same name."""

    input: str | None = None
    output: str | None = None
    seed: int | None = None
    timeout: float = 30.0
    wait: float = 5.0
    stay: bool = False
    expect: tuple[str, ...] = ()
    overwrite: bool = False
    listen: Address | None = None
    listen_fd: int | None = None
    peers: Mapping[str, Address] = field(default_factory=dict)
    link_peers: Mapping[int, Address] = field(default_factory=dict)
    emulate: tuple[str, ...] = EFFECTS
    private_network: bool = False
    offload: bool = True
    status_dir: Path | None = None
    metrics: Address | None = None
    trace: Path | None = None
    warm_up: float = 0.0
    samples: Path | None = None
