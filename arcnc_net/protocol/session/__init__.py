"""Who is there, and what they are doing: records, notices, epochs and clocks.

`records` flood up to the `source`, which reads a `view` off them. `epochs` decides when to plan anew, and
sends `notices` and `parts` down. `sinks` and `policies` say whom the source waits for, and `rivals` whom it
turns away. Every node is a `member`, which hears its `neighbours` and keeps `following` one source.
Its `duty` runs the scheme for one epoch, `delivery` is a sink's side, and `lifetime` says when a node stops.
"""
