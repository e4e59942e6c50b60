edges: optimal
nodes: {s: source, a: relay, r: sink}
links:
  - {from: s, to: a, bandwidth: 2Mbit, delay: 5ms, loss: 2%, burst: 2, queue: 64kB}
  - {from: a, to: r, bandwidth: 2Mbit, delay: 5ms, jitter: 1ms, fec: auto}
events: [{at: 200ms, link: a -> r, delay: 8ms}]
