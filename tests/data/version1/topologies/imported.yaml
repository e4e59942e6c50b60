# Imported from "awkward.gml".
# Warning: dropped the self-loops at Liège-Luik.
# Delays are distances at 200,000 km/s.
# No delay on 4 of 8 links: an end has no coordinates.
# Renamed "Paris" to "Paris-2", "Liège/Luik" to "Liège-Luik", "None" to "junction-4" and "" to "node-5".
# Chose the source "Paris"; --source names another.
# Chose as sinks "London", "Paris-2" and "Liège-Luik"; --sinks names others.
# Out of the source's reach, and so idle: NO.
# The rate is 2.
name: Awkward
edges: flows
nodes:
  Paris: {role: source, position: [2.35, 48.86]}
  London: {role: sink, position: [-0.13, 51.51]}
  Paris-2: {role: sink, position: [2.35, 48.86]}
  Liège-Luik: {role: sink, position: [5.57, 50.63]}
  junction-4: {role: relay}
  node-5: {role: relay}
  "R&D, Inc.": {role: relay}
  "NO": {role: relay}
links:
  - {from: Paris, to: London, bidirectional: true, bandwidth: 2.5Mbit, delay: 1.717ms}
  - {from: Paris, to: London, bidirectional: true, bandwidth: 2.5Mbit, delay: 1.717ms}
  - {from: Paris, to: Paris-2, bidirectional: true, bandwidth: 2.5Mbit}
  - {from: Paris-2, to: Liège-Luik, bidirectional: true, bandwidth: 2.5Mbit, delay: 1.519ms}
  - {from: Liège-Luik, to: junction-4, bidirectional: true, bandwidth: 2.5Mbit}
  - {from: junction-4, to: London, bidirectional: true, bandwidth: 2.5Mbit}
  - {from: junction-4, to: "R&D, Inc.", bidirectional: true, bandwidth: 2.5Mbit}
  - {from: node-5, to: "R&D, Inc.", bidirectional: true, bandwidth: 2.5Mbit}
