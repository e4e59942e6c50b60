"""What the kernel does to a link, and what it leaves to the daemons.

A link must behave as under `arcnc run`: a queue, the time on the wire, and only then loss and delay.
The kernel gets each effect that it can apply in that way. A datagram passes

    netem (sender)  ->  tbf (sender)  ->  the daemon's emulation (receiver)

tbf holds the queue and sets the pace, but lets a datagram through in no time, so the daemon adds that time.
"""

import math
from collections.abc import Collection

from arcnc_net.daemon.network.shapers import MIN_QUEUE_FRAMES, QUEUE_SECONDS
from arcnc_net.protocol.wire.layout import FRAME_OVERHEAD
from arcnc_net.topology.model import Shaping, Topology
from arcnc_net.topology.traces.read import link_traces

_ETHERNET_HEADER = 14
_MAX_NETEM_JITTER = 2.147  # seconds. It caps more at 2³¹ ns, without a word
# netem counts packets, however small, and those that it delays too. So it must never be the queue.
_NETEM_LIMIT = 1_000_000
_MAX_TBF_LIMIT = 2**32 - 1
_LATE_TIMER = 0.001  # seconds, by which tbf's timer may be late


def choose_effects(topology: Topology, tbf: bool, netem: bool) -> set[str]:
    """Those that the kernel applies, given which of its two tools it has."""
    shapings = [link.shaping for link in topology.links]
    changed = scripted_effects(topology)
    limited = [shaping for shaping in shapings if shaping.bandwidth or "bandwidth" in changed]
    effects = set()
    if tbf and "bandwidth" not in changed:
        effects.add("bandwidth")
    # netem stands before the queue, which would smooth its jitter, and would not carry what it loses.
    smoothed = any(shaping.jitter for shaping in limited)
    capped = any(shaping.jitter > _MAX_NETEM_JITTER for shaping in shapings)
    if netem and "delay" not in changed and not (smoothed or capped):
        effects |= {"delay", "jitter"}
    bursty = any(shaping.burst for shaping in shapings)
    if netem and "loss" not in changed and not bursty and not any(shaping.loss for shaping in limited):
        effects.add("loss")
    return effects


def scripted_effects(topology: Topology) -> set[str]:
    """The daemons run events and traces, and could not undo what the kernel has done."""
    effects = ("bandwidth", "delay", "loss")
    traced = {effect for trace in link_traces(topology).values() for effect in trace.means.stated}
    return traced | {
        effect for effect in effects for event in topology.events if getattr(event, effect) is not None
    }


def is_random(shaping: Shaping, in_kernel: Collection[str]) -> bool:
    """Whether netem draws a fate for each packet."""
    return any(getattr(shaping, effect) for effect in ("jitter", "loss") if effect in in_kernel)


def qdiscs(shaping: Shaping, in_kernel: Collection[str], mtu: int) -> list[str]:
    """For `tc qdisc add dev NAME`, at each end of a link."""
    netem = ""
    if (shaping.delay or shaping.jitter) and "delay" in in_kernel:
        netem += f" delay {shaping.delay * 1e6:.0f}us {shaping.jitter * 1e6:.0f}us"
    if shaping.loss and "loss" in in_kernel:
        netem += f" loss {shaping.loss * 100:.8f}%"
    chain = [f"root handle 1: netem limit {_NETEM_LIMIT}{netem}"] if netem else []
    if shaping.bandwidth and "bandwidth" in in_kernel:
        frame = mtu + _ETHERNET_HEADER
        # No more than makes up for a late timer. What the bucket lets through early waits in the daemon.
        bucket = frame + math.ceil(shaping.bandwidth * _LATE_TIMER / 8)
        limit = min(max(frame, _queue_bytes(shaping, shaping.bandwidth, mtu) - bucket), _MAX_TBF_LIMIT)
        place = "parent 1:1" if chain else "root"
        chain.append(f"{place} handle 2: tbf rate {shaping.bandwidth:.0f}bit burst {bucket} limit {limit}")
    return chain


def _queue_bytes(shaping: Shaping, bandwidth: float, mtu: int) -> int:
    if shaping.queue_bytes:
        return shaping.queue_bytes
    if shaping.queue_time:
        return round(shaping.queue_time * bandwidth / 8)
    return max(round(QUEUE_SECONDS * bandwidth / 8), MIN_QUEUE_FRAMES * (mtu + FRAME_OVERHEAD))
