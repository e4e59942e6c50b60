"""Settings from the command line or a sweep, which outrank those of the file."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Literal

from arcnc_net.coding.network import Scheme
from arcnc_net.topology.files.fields import CODE_KEYS, SHAPING_KEYS, TRANSPORT_KEYS, reshaped
from arcnc_net.topology.files.rules import check_topology
from arcnc_net.topology.model import Delays, EdgeChoice, Fec, Feedback, Topology

_NEWER = ("burst", "queue", "congestion")


@dataclass(frozen=True)
class Overrides:
    """None leaves a setting as it is. `fec` and those from `loss` on apply to every link."""

    field: int | None = None
    scheme: Scheme | None = None
    feedback: Feedback | None = None
    delays: Delays | None = None
    edges: EdgeChoice | None = None
    rate: int | Literal["auto"] | None = None
    mtu: int | None = None
    fec: Fec | None = None
    key_file: Path | None = None
    loss: float | None = None
    delay: float | None = None
    jitter: float | None = None
    bandwidth: float | None = None
    burst: float | None = None
    queue: str | None = None  # a time or a size, such as "50ms" or "64kB"
    congestion: str | None = None

    def __repr__(self) -> str:
        """Sweep folders know a point by this text, so newer settings appear only when they are set."""
        shown = {k: v for k, v in asdict(self).items() if v is not None or k not in _NEWER}
        return f"Overrides({', '.join(f'{key}={value!r}' for key, value in shown.items())})"

    def apply(self, topology: Topology) -> Topology:
        if self == Overrides():
            return topology
        changes = self._given([*CODE_KEYS, "key_file"])
        if self.rate == "auto":
            changes["rate"] = None
        shaping, transport = self._given(SHAPING_KEYS), self._given(TRANSPORT_KEYS)
        if shaping or transport:
            changes["links"] = tuple(
                replace(link, shaping=reshaped(link.shaping, shaping), **transport) for link in topology.links
            )
        changed = replace(topology, **changes)
        check_topology(changed)
        return changed

    def _given(self, keys: Iterable[str]) -> dict[str, Any]:
        return {key: getattr(self, key) for key in keys if getattr(self, key) is not None}
