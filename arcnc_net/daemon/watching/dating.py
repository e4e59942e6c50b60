"""Times as reports and traces give them: in milliseconds since the session's start."""

from arcnc_net.protocol.journal import Event


def since(origin: float | None, time: float) -> float | None:
    return None if origin is None else round(1000 * (time - origin), 3)


def dated(event: Event, origin: float | None) -> Event:
    return {"ms": since(origin, event["time"]), **{key: event[key] for key in event if key != "time"}}
