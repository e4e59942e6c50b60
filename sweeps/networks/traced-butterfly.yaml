# The butterfly, in which one of the source's links follows a trace. The others have that trace's mean speed.
name: traced butterfly
nodes: {s: source, a: relay, b: relay, c: relay, d: relay, r1: sink, r2: sink}
x-steady: &steady {bandwidth: 6Mbit, delay: 20ms}
links:
  - {from: s, to: a, trace: ../../topologies/moving-link.csv}
  - {from: s, to: b, <<: *steady}
  - {from: a, to: r1, <<: *steady}
  - {from: a, to: c, <<: *steady}
  - {from: b, to: c, <<: *steady}
  - {from: b, to: r2, <<: *steady}
  - {from: c, to: d, <<: *steady}
  - {from: d, to: r1, <<: *steady}
  - {from: d, to: r2, <<: *steady}
