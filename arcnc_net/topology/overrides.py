"""Settings from the command line or a sweep, which outrank those of the file."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Literal

from arcnc_net.errors import InputError
from arcnc_net.registry import SCHEMES
from arcnc_net.topology.files.fields import CODE_KEYS, HOST_KEYS, SHAPING_KEYS, TRANSPORT_KEYS, reshaped
from arcnc_net.topology.files.rules import check_topology
from arcnc_net.topology.model import Delays, EdgeChoice, Fec, Feedback, Topology, setting_text
from arcnc_net.topology.schemes import parse_registered

_NEWER = ("burst", "queue", "congestion", "scheme_options", "link_trace", *HOST_KEYS)


@dataclass(frozen=True)
class Overrides:
    """None leaves a setting as it is. The settings of a link or a node apply to every one."""

    field: int | None = None
    scheme: str | None = None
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
    scheme_options: tuple[tuple[str, str], ...] | None = (
        None  # beside those of the file, if it has that scheme
    )
    link_trace: Path | None = None
    uplink: float | None = None
    downlink: float | None = None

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
        changes["scheme_options"] = self._options_for(topology)
        shaping, transport = self._given(SHAPING_KEYS), self._given(TRANSPORT_KEYS)
        if self.link_trace:
            transport["trace"] = self.link_trace
        if host := self._given(HOST_KEYS):
            changes["nodes"] = tuple(replace(node, **host) for node in topology.nodes)
        if shaping or transport:
            changes["links"] = tuple(
                replace(link, shaping=reshaped(link.shaping, shaping), **transport) for link in topology.links
            )
        changed = replace(topology, **changes)
        check_topology(changed)
        return changed

    def _options_for(self, topology: Topology) -> dict[str, str]:
        scheme = SCHEMES[parse_registered(self.scheme or topology.scheme, SCHEMES)]
        stated = dict(topology.scheme_options if scheme.name == topology.scheme else ())
        for key, text in self.scheme_options or ():
            try:
                name, setting = scheme.parse_option(key, text)
            except InputError as error:
                raise InputError(f"--scheme-option: {error}") from None
            stated[name] = setting_text(setting)
        return stated

    def _given(self, keys: Iterable[str]) -> dict[str, Any]:
        return {key: getattr(self, key) for key in keys if getattr(self, key) is not None}
