nodes: {s: source, a: relay, t: sink}
links:
  - {from: s, to: a, bidirectional: true}
  - {from: a, to: s, bidirectional: true}
  - {from: a, to: t}
