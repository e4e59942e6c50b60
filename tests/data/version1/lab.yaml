name: lab
field: 2
nodes: {s: source, a: relay, r: sink}
links:
  - {from: s, to: a, bandwidth: 10Mbit, delay: 1ms}
  - {from: s, to: r, bandwidth: 10Mbit, delay: 3ms}
  - {from: a, to: r, bandwidth: 10Mbit, delay: 1ms, loss: 1%}
