name: lab
field: 16
rate: 2
delays: indexed
feedback: free
edges: flows
mtu: 1400
key_file: "/etc/arcnc/secret.key"
nodes:
  s: {role: source, address: "127.0.0.1:7001"}
  Zürich: {role: relay, address: "[::1]:7002", position: [8.5, 47.4]}
  r1: {role: sink, address: "lab-3.example.org:7003"}
  spare: {role: relay}
links:
  - {from: s, to: Zürich, capacity: 2, bandwidth: 50Mbit, delay: 5ms, fec: auto}
  - {from: Zürich, to: r1, bidirectional: true, delay: 2.5ms, jitter: 1ms, loss: 0.1%, fec: auto}
  - {from: s, to: r1}
events:
  - {at: 2s, link: [Zürich, r1], state: down}
  - {at: 3s, node: Zürich, state: up}
  - {at: 4s, link: [s, r1], loss: 10%}
  - {at: 5s, link_numbers: [2], loss: 0%}
