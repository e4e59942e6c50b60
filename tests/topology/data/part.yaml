name: lab
discover: true
edges: optimal
nodes:
  - name: a
    address: "127.0.0.1:7002"
    order: 1
    neighbours:
      s: {bidirectional: true, bandwidth: 1Mbit, loss: 2%, burst: 4, queue: 50ms, order: 0}
  - {name: s, role: source, address: "127.0.0.1:7001"}
  - r9: sink
links:
  - a -> r9: {bandwidth: 2Mbit, queue: 64kB}
events:
  - {at: 1s, link: a -> r9, bandwidth: 500kbit, delay: 0}
