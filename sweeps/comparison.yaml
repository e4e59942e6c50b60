# ARCNC beside RLNC and a multicast tree, on real processes. docs/comparison.md has the results.
name: ARCNC, RLNC and the tree
testbed: processes
bandwidth: 10Mbit
input:
  - random:2MB # fills the links: first decoding, header bytes and goodput
  - cbr:2Mbit,duration=1s # light load: latency
seeds: 3
cases: # Abilene keeps the delays of its geography, and RLNC the default field, 256
  - {topology: [shuttle, combination-4-2], delay: 2ms, field: [2, 16, 256], feedback: [paced, free]}
  - {topology: [shuttle, combination-4-2], delay: 2ms, scheme: [rlnc, tree]}
  - {topology: abilene, field: [2, 16, 256], feedback: [paced, free]}
  - {topology: abilene, scheme: [rlnc, tree]}
