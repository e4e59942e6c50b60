# yaml-language-server: $schema=topology.schema.json
# Both sinks get rate 2 only if c codes. One multicast tree carries rate 1.
name: butterfly
nodes:
  s: {role: source, position: [0, 4]}
  a: {role: relay, position: [-2, 3]}
  b: {role: relay, position: [2, 3]}
  c: {role: relay, position: [0, 2]}
  d: {role: relay, position: [0, 1]}
  r1: {role: sink, position: [-2, 0]}
  r2: {role: sink, position: [2, 0]}
links:
  - {from: s, to: a}
  - {from: s, to: b}
  - {from: a, to: r1}
  - {from: a, to: c}
  - {from: b, to: c}
  - {from: b, to: r2}
  - {from: c, to: d}
  - {from: d, to: r1}
  - {from: d, to: r2}
