# arcnc topo geometric --nodes 9 --sinks 2 --radius 0.5 --seed 4 --cyclic
name: geometric-9-2-cyclic-4
field: 4
nodes:
  n1: {role: source, position: [0.1613, 0.3051]}
  n2: {role: relay, position: [0.8126, 0.0432]}
  n3: {role: relay, position: [0.0463, 0.6264]}
  n4: {role: relay, position: [0.2804, 0.5346]}
  n5: {role: relay, position: [0.4712, 0.3428]}
  n6: {role: relay, position: [0.9973, 0.1956]}
  n7: {role: relay, position: [0.4128, 0.2027]}
  n8: {role: sink, position: [0.6327, 0.2763]}
  n9: {role: sink, position: [0.3558, 0.7469]}
links:
  - {from: n1, to: n3, loss: 0.5%, fec: auto}
  - {from: n1, to: n5, loss: 0.5%, fec: auto}
  - {from: n1, to: n7, loss: 0.5%, fec: auto}
  - {from: n1, to: n8, loss: 0.5%, fec: auto}
  - {from: n1, to: n9, loss: 0.5%, fec: auto}
  - {from: n2, to: n5, loss: 0.5%, fec: auto}
  - {from: n2, to: n7, loss: 0.5%, fec: auto}
  - {from: n2, to: n8, loss: 0.5%, fec: auto}
  - {from: n3, to: n9, loss: 0.5%, fec: auto}
  - {from: n4, to: n1, loss: 0.5%, fec: auto}
  - {from: n4, to: n5, loss: 0.5%, fec: auto}
  - {from: n4, to: n7, loss: 0.5%, fec: auto}
  - {from: n4, to: n8, loss: 0.5%, fec: auto}
  - {from: n4, to: n9, loss: 0.5%, fec: auto}
  - {from: n5, to: n7, loss: 0.5%, fec: auto}
  - {from: n5, to: n8, loss: 0.5%, fec: auto}
  - {from: n5, to: n9, loss: 0.5%, fec: auto}
  - {from: n6, to: n8, loss: 0.5%, fec: auto}
  - {from: n7, to: n4, loss: 0.5%, fec: auto}
  - {from: n7, to: n5, loss: 0.5%, fec: auto}
  - {from: n8, to: n4, loss: 0.5%, fec: auto}
  - {from: n8, to: n5, loss: 0.5%, fec: auto}
  - {from: n8, to: n6, loss: 0.5%, fec: auto}
