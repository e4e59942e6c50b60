"""Reads `events:`, the scripted faults of a topology file."""

from functools import partial

from arcnc_net.topology.files.document import Value
from arcnc_net.topology.files.doubts import Doubts
from arcnc_net.topology.files.fields import HOST_KEYS, SHAPING_KEYS
from arcnc_net.topology.files.wiring import Wiring
from arcnc_net.topology.limits import MAX_EVENTS
from arcnc_net.topology.model import Event
from arcnc_net.topology.spelling import parse_choice, quoted
from arcnc_net.topology.units import parse_duration, parse_integer

_TARGETS = ("node", "link", "link_numbers")
# Named as the attributes of Event.
_CHANGES = {key: SHAPING_KEYS[key] for key in ("loss", "bandwidth", "delay")} | HOST_KEYS
EVENT_KEYS = ("at", *_TARGETS, "state", *_CHANGES)


def read_events(value: Value, wiring: Wiring, doubts: Doubts) -> tuple[Event, ...]:
    """In order of time, and of the file where times are equal."""
    items = value.items("events")
    if len(items) > MAX_EVENTS:
        raise value.error(f"{len(items):,} events are more than the limit of {MAX_EVENTS:,}.")
    return tuple(sorted((_read_event(item, wiring, doubts) for item in items), key=lambda event: event.at))


def _read_event(item: Value, wiring: Wiring, doubts: Doubts) -> Event:
    fields = item.fields("event", EVENT_KEYS, verbatim=("node",))
    if "at" not in fields:
        raise item.error("event: say when, such as `at: 2s`.")
    if sum(key in fields for key in _TARGETS) != 1:
        raise item.error("event: give one of `node: a`, `link: a -> b` and `link_numbers: [0, 1]`.")
    if not any(key in fields for key in ("state", *_CHANGES)):
        raise item.error(
            "event: say what happens: `state: down`, `state: up`, or a new `loss`, `bandwidth`, `delay`, "
            "`uplink` or `downlink`."
        )
    for key in HOST_KEYS:
        if key in fields and "node" not in fields:
            raise fields[key].error(f"event: `{key}` belongs to a node. A link's speed is its `bandwidth`.")

    doubts.check_times(fields)
    node = up = None
    if "node" in fields:
        node = fields["node"].parsed("event", wiring.node)
        links = wiring.touching(node)
    elif "link" in fields:
        links = _links_by_ends(fields["link"], wiring)
    else:
        links = _links_by_number(fields["link_numbers"], wiring)
    if "state" in fields:
        up = fields["state"].parsed("event: state", partial(parse_choice, choices=("down", "up"))) == "up"
    changes = {key: fields[key].parsed(f"event: {key}", _CHANGES[key]) for key in _CHANGES if key in fields}
    return Event(fields["at"].parsed("event: at", parse_duration), links, node, up, **changes)


def _links_by_ends(value: Value, wiring: Wiring) -> tuple[int, ...]:
    if value.is_list:
        ends = [end.text("event: link") for end in value.items("event: link")]
    else:
        ends = [end.strip() for end in value.text("event: link").replace("→", "->").split("->")]
    if len(ends) != 2:
        raise value.error("event: name a link by its two ends: `link: a -> b` or `link: [a, b]`.")
    tail, head = (value.part(end).parsed("event", wiring.node) for end in ends)
    links = wiring.between(tail, head)
    if not links:
        advice = f" Did you mean {head} -> {tail}?" if wiring.between(head, tail) else ""
        raise value.error(f"event: no link leads from {quoted(tail)} to {quoted(head)}.{advice}")
    return links


def _links_by_number(value: Value, wiring: Wiring) -> tuple[int, ...]:
    what = "event: link_numbers"
    parse = partial(parse_integer, lowest=0, highest=len(wiring.links) - 1)
    numbers = tuple(dict.fromkeys(item.parsed(what, parse) for item in value.items(what)))
    if not numbers:
        raise value.error(f"{what}: the list is empty.")
    return numbers
