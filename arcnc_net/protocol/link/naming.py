"""How the two ends of a link know that they mean the same one: by its ends, whatever their files hold."""

from dataclasses import fields, replace

from arcnc_net.protocol.wire.keys import digest
from arcnc_net.protocol.wire.schema import pack
from arcnc_net.protocol.wire.signals import Terms
from arcnc_net.topology.files.rules import burst_problem
from arcnc_net.topology.model import Link, Shaping


def link_name(spec: Link, ordinal: int, from_head: bool) -> int:
    """The 48 bits at the start of a hello."""
    return digest(pack((spec.tail, spec.head, ordinal, from_head)), 6)


def terms_of(spec: Link) -> Terms:
    shaping = spec.shaping
    return Terms(
        spec.capacity,
        spec.fec,
        spec.congestion,
        spec.order,
        shaping.bandwidth and float(shaping.bandwidth),
        float(shaping.delay),
        float(shaping.jitter),
        float(shaping.loss),
        shaping.burst and float(shaping.burst),
        shaping.queue_time and float(shaping.queue_time),
        shaping.queue_bytes,
    )


def spec_of(tail: str, head: str, terms: Terms) -> Link:
    shaping = Shaping(**{each.name: getattr(terms, each.name) for each in fields(Shaping)})
    return Link(tail, head, terms.capacity, shaping, terms.fec, terms.order, terms.congestion)


def agreed(own: Link, terms: Terms) -> Link | None:
    """The link as both files together describe it. None if they contradict each other."""
    theirs = spec_of(own.tail, own.head, terms)
    stated = {}
    for key, value in vars(theirs.shaping).items():
        ours = getattr(own.shaping, key)
        if value and ours and value != ours:
            return None
        stated[key] = ours or value
    if (own.capacity, own.fec) != (theirs.capacity, theirs.fec):
        return None
    if burst_problem(stated["burst"], stated["loss"]) or (stated["queue_time"] and stated["queue_bytes"]):
        return None
    order = theirs.order if own.order is None else own.order
    congestion = theirs.congestion if own.congestion == "auto" else own.congestion
    return replace(own, shaping=Shaping(**stated), order=order, congestion=congestion)
