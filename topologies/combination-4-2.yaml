# yaml-language-server: $schema=topology.schema.json
# Four relays, and a sink for each two of them.
name: combination-4-2
nodes:
  s: {role: source}
  v1: {role: relay}
  v2: {role: relay}
  v3: {role: relay}
  v4: {role: relay}
  r1: {role: sink}
  r2: {role: sink}
  r3: {role: sink}
  r4: {role: sink}
  r5: {role: sink}
  r6: {role: sink}
links:
  - {from: s, to: v1}
  - {from: s, to: v2}
  - {from: s, to: v3}
  - {from: s, to: v4}
  - {from: v1, to: r1}
  - {from: v2, to: r1}
  - {from: v1, to: r2}
  - {from: v3, to: r2}
  - {from: v1, to: r3}
  - {from: v4, to: r3}
  - {from: v2, to: r4}
  - {from: v3, to: r4}
  - {from: v2, to: r5}
  - {from: v4, to: r5}
  - {from: v3, to: r6}
  - {from: v4, to: r6}
