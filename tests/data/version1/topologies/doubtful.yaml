# Typed by a user. Release 0.1.0 read it without a word, and it must go on meaning the same.
feild: &q 2
delay: &d 20ms
nodes: {s: source, a: relay, t: sink, r2 sink}
links:
  - {from: s, to: a, bidirectional: true, capacity: *q}
  - {from: a, to: s, bidirectional: true, delay: *d}
  - {from: a, to: t, delay: 1m}
events:
  - {at: 2m, link: a -> s, state: down}
