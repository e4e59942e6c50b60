# yaml-language-server: $schema=topology.schema.json
# The paper's cyclic example: three cycles in a row, and two sinks that also relay.
# The links stand in the paper's order, e1 to e10.
name: shuttle
delays: indexed
nodes:
  s: {role: source, position: [0, 2]}
  v1: {role: relay, position: [-1, 1]}
  v2: {role: relay, position: [1, 1]}
  v3: {role: relay, position: [1, -1]}
  v4: {role: relay, position: [-1, -1]}
  r1: {role: sink, position: [-3, 0]}
  r2: {role: sink, position: [3, 0]}
links:
  - {from: s, to: r1}
  - {from: s, to: r2}
  - {from: r1, to: v4}
  - {from: r2, to: v2}
  - {from: v4, to: v1}
  - {from: v2, to: v3}
  - {from: v1, to: r1}
  - {from: v1, to: v2}
  - {from: v3, to: v4}
  - {from: v3, to: r2}
