# Scenarios that once showed a fault. tests/support/scenarios.py says what the keys mean.
live traffic on 27 nodes, with reordering and a cut link:
  seed: 526
  content: live
  size: 863
  turn_time: 0.03
  declared: false
  keyed: true
  chaos: {loss: 0.046, duplication: 0.037, corruption: 0.038}
  faults:
  - at: 1.475
    kind: cut
    channels: [2, 3]
    seconds: 2.573
  topology:
    field: 4
    edges: optimal
    nodes: {n00: source, n01: relay, n02: sink, n03: relay, n04: relay, n05: sink, n06: relay, n07: relay, n08: relay,
      n09: relay, n10: relay, n11: relay, n12: relay, n13: relay, n14: relay, n15: relay, n16: relay, n17: relay,
      n18: relay, n19: relay, n20: relay, n21: sink, n22: relay, n23: relay, n24: relay, n25: relay, n26: relay}
    links:
    - {from: n15, to: n06, bandwidth: 200kbit, delay: 20ms}
    - {from: n17, to: n21, bandwidth: 1Mbit, delay: 20ms, fec: auto}
    - {from: n22, to: n10, bandwidth: 200kbit, delay: 20ms, fec: auto}
    - {from: n15, to: n26, bandwidth: 200kbit, delay: 20ms}
    - {from: n16, to: n06, bandwidth: 1Mbit, delay: 20ms}
    - {from: n17, to: n22, bandwidth: 100kbit, delay: 20ms}
    - {from: n05, to: n12, bandwidth: 200kbit, delay: 20ms}
    - {from: n10, to: n26, bandwidth: 100kbit, delay: 20ms, fec: auto}
    - {from: n19, to: n08, bandwidth: 200kbit, delay: 20ms}
    - {from: n23, to: n26, capacity: 2, bandwidth: 1Mbit, delay: 20ms}
    - {from: n09, to: n00, bandwidth: 1Mbit, delay: 20ms, fec: auto}
    - {from: n20, to: n15, bandwidth: 200kbit, delay: 20ms}
    - {from: n16, to: n05, capacity: 2, bandwidth: 200kbit, delay: 20ms}
    - {from: n04, to: n22, bandwidth: 100kbit, delay: 20ms, fec: auto}
    - {from: n00, to: n13, bandwidth: 100kbit, delay: 20ms}
    - {from: n23, to: n00, bandwidth: 1Mbit, delay: 20ms}
    - {from: n13, to: n15, bandwidth: 1Mbit, delay: 20ms, fec: auto}
    - {from: n03, to: n08, bandwidth: 100kbit, delay: 20ms}
    - {from: n24, to: n16, capacity: 2, bandwidth: 100kbit, delay: 20ms}
    - {from: n10, to: n17, bandwidth: 100kbit, delay: 20ms}
    - {from: n01, to: n12, bandwidth: 1Mbit, delay: 20ms}
    - {from: n18, to: n26, bandwidth: 1Mbit, delay: 20ms}
    - {from: n17, to: n09, bandwidth: 100kbit, delay: 20ms, fec: auto}
    - {from: n03, to: n23, bandwidth: 1Mbit, delay: 20ms, fec: auto}
    - {from: n19, to: n26, capacity: 2, bandwidth: 100kbit, delay: 20ms}
    - {from: n02, to: n19, bandwidth: 200kbit, delay: 20ms}
    - {from: n05, to: n15, bandwidth: 100kbit, delay: 20ms}
    - {from: n21, to: n23, bandwidth: 200kbit, delay: 20ms, fec: auto}
    - {from: n25, to: n02, bandwidth: 1Mbit, delay: 20ms}
    - {from: n22, to: n21, bandwidth: 100kbit, delay: 20ms, fec: auto}
    - {from: n05, to: n24, bandwidth: 100kbit, delay: 20ms}
    - {from: n12, to: n14, capacity: 2, bandwidth: 100kbit, delay: 20ms}
    - {from: n03, to: n22, capacity: 2, bandwidth: 100kbit, delay: 20ms}
    - {from: n23, to: n11, bandwidth: 100kbit, delay: 20ms, fec: auto}
    - {from: n10, to: n20, capacity: 2, bandwidth: 1Mbit, delay: 20ms}
    - {from: n07, to: n15, bandwidth: 1Mbit, delay: 20ms}
    - {from: n09, to: n12, capacity: 2, bandwidth: 1Mbit, delay: 20ms}
    - {from: n06, to: n11, capacity: 2, bandwidth: 1Mbit, delay: 20ms}
    - {from: n17, to: n04, capacity: 2, bandwidth: 200kbit, delay: 20ms, fec: auto}
    - {from: n25, to: n11, capacity: 2, bandwidth: 200kbit, delay: 20ms, fec: auto}
    - {from: n06, to: n16, bandwidth: 100kbit, delay: 20ms}
    - {from: n26, to: n23, capacity: 2, bandwidth: 200kbit, delay: 20ms, fec: auto}
    - {from: n12, to: n24, bandwidth: 100kbit, delay: 20ms, fec: auto}
    - {from: n07, to: n14, bandwidth: 1Mbit, delay: 20ms}
    - {from: n12, to: n19, bandwidth: 1Mbit, delay: 20ms, fec: auto}
    - {from: n25, to: n00, bandwidth: 100kbit, delay: 20ms}
    - {from: n23, to: n00, bandwidth: 1Mbit, delay: 20ms}
    - {from: n00, to: n19, bandwidth: 1Mbit, delay: 20ms, fec: auto}
    - {from: n21, to: n10, bandwidth: 200kbit, delay: 20ms}
    - {from: n02, to: n10, bandwidth: 100kbit, delay: 20ms}
    - {from: n08, to: n17, bandwidth: 200kbit, delay: 20ms}
    - {from: n02, to: n09, bandwidth: 200kbit, delay: 20ms}
    - {from: n24, to: n04, bandwidth: 100kbit, delay: 20ms}
    - {from: n14, to: n18, capacity: 2, bandwidth: 200kbit, delay: 20ms}
    - {from: n15, to: n17, capacity: 2, bandwidth: 200kbit, delay: 20ms, fec: auto}
    - {from: n04, to: n18, bandwidth: 1Mbit, delay: 20ms, fec: auto}
    - {from: n00, to: n25, bandwidth: 1Mbit, delay: 20ms}
    - {from: n19, to: n21, bandwidth: 1Mbit, delay: 20ms, fec: auto}
    - {from: n05, to: n22, bandwidth: 1Mbit, delay: 20ms}
    - {from: n23, to: n22, bandwidth: 1Mbit, delay: 20ms, fec: auto}
    - {from: n18, to: n02, bandwidth: 100kbit, delay: 20ms}
    - {from: n19, to: n24, bandwidth: 100kbit, delay: 20ms, fec: auto}
    - {from: n17, to: n14, bandwidth: 200kbit, delay: 20ms, fec: auto}
    - {from: n03, to: n04, capacity: 2, bandwidth: 200kbit, delay: 20ms, fec: auto}
    - {from: n19, to: n01, bandwidth: 100kbit, delay: 20ms}
    - {from: n00, to: n20, bandwidth: 200kbit, delay: 20ms, fec: auto}
    - {from: n26, to: n06, capacity: 2, bandwidth: 1Mbit, delay: 20ms}
    - {from: n16, to: n00, bandwidth: 100kbit, delay: 20ms}
    - {from: n09, to: n23, bandwidth: 1Mbit, delay: 20ms}
    - {from: n12, to: n08, bandwidth: 200kbit, delay: 20ms, fec: auto}
    - {from: n05, to: n25, bandwidth: 200kbit, delay: 20ms}
    - {from: n21, to: n14, bandwidth: 100kbit, delay: 20ms}
    - {from: n17, to: n19, bandwidth: 1Mbit, delay: 20ms, fec: auto}
a node of a discovered network is away for seconds in the middle of a pipe:
  seed: 239
  content: pipe
  size: 5681
  turn_time: 0.005
  discover: true
  keyed: true
  staying: [n4]
  faults:
  - {at: 0.129, kind: crash, node: n2, seconds: 3.0}
  topology:
    field: 2
    delays: indexed
    nodes: {n0: source, n1: relay, n2: sink, n3: sink, n4: relay}
    links:
    - {from: n4, to: n0, bandwidth: 1Mbit, delay: 2ms}
    - {from: n0, to: n1, bandwidth: 200kbit, delay: 2ms}
    - {from: n0, to: n3, capacity: 2, bandwidth: 200kbit, delay: 2ms, fec: auto}
    - {from: n0, to: n3, capacity: 2, bandwidth: 200kbit, delay: 2ms}
    - {from: n1, to: n4, bandwidth: 200kbit, delay: 2ms}
    - {from: n0, to: n4, bandwidth: 1Mbit, delay: 2ms}
    - {from: n3, to: n2, bandwidth: 200kbit, delay: 2ms}
a sink joins a file while links are cut one way:
  seed: 729
  content: file
  size: 1281
  turn_time: 0.005
  discover: true
  chaos: {corruption: 0.02}
  faults:
  - at: 0.528
    kind: cut
    channels: [5, 10, 13]
    seconds: 3.887
  - at: 1.306
    kind: join
    node: new0
    below: [n0, n1]
  topology:
    field: 16
    delays: indexed
    feedback: free
    edges: flows
    mtu: 576
    nodes: {n0: source, n1: sink, n2: sink}
    links:
    - {from: n0, to: n2, bandwidth: 100kbit, fec: auto}
    - {from: n0, to: n2, capacity: 2, bandwidth: 1Mbit, fec: auto}
    - {from: n2, to: n1, bandwidth: 200kbit}
    - {from: n0, to: n2, capacity: 2, bandwidth: 100kbit}
    - {from: n0, to: n2, bandwidth: 100kbit}
    - {from: n2, to: n1, bandwidth: 200kbit}
    - {from: n2, to: n1, bandwidth: 100kbit, fec: auto}
a node restarts twice beside a link that slows to a crawl and one that is cut:
  seed: 1466
  content: pipe
  size: 830
  turn_time: 0.02
  chaos: {duplication: 0.038}
  faults:
  - {at: 1.223, kind: reshape, link: 4, bandwidth: 9600.0}
  - {at: 0.78, kind: crash, node: n3, seconds: 0.3}
  - {at: 0.175, kind: crash, node: n3, seconds: 0.3}
  - at: 0.851
    kind: cut
    channels: [6, 7]
    seconds: 3.661
  topology:
    field: 16
    feedback: free
    edges: optimal
    mtu: 576
    nodes: {n0: source, n1: sink, n2: sink, n3: sink}
    links:
    - {from: n1, to: n2, capacity: 2, bandwidth: 1Mbit}
    - {from: n2, to: n3, capacity: 2, bandwidth: 200kbit}
    - {from: n1, to: n2, capacity: 2, bandwidth: 1Mbit}
    - {from: n0, to: n3, capacity: 2, bandwidth: 1Mbit, fec: auto}
    - {from: n0, to: n1, bandwidth: 1Mbit, fec: auto}
    - {from: n0, to: n1, bandwidth: 100kbit}
    - {from: n0, to: n3, capacity: 2, bandwidth: 1Mbit}
    - {from: n2, to: n3, bandwidth: 200kbit}
a restart under lossy live traffic must not cost the backlog:
  seed: 5301
  content: live
  size: 1501
  turn_time: 0.02
  chaos: {loss: 0.091, duplication: 0.058, corruption: 0.024, reordering: 0.015}
  faults:
  - {at: 0.767, kind: crash, node: n3, seconds: 0.3}
  topology:
    field: 2
    delays: indexed
    feedback: free
    nodes: {n0: source, n1: relay, n2: sink, n3: sink, n4: relay}
    links:
    - {from: n1, to: n4, bandwidth: 200kbit}
    - {from: n0, to: n1, bandwidth: 200kbit}
    - {from: n1, to: n4, bandwidth: 100kbit, fec: auto}
    - {from: n1, to: n3, bandwidth: 1Mbit, fec: auto}
    - {from: n0, to: n3, bandwidth: 100kbit}
    - {from: n0, to: n2, capacity: 2, bandwidth: 100kbit}
    - {from: n2, to: n3, capacity: 2, bandwidth: 200kbit}
trees over a slow link, with two overlapping cuts:
  seed: 6007
  content: file
  size: 4048
  turn_time: 0.005
  keyed: true
  staying: [n1, n2]
  chaos: {loss: 0.093}
  faults:
  - {at: 1.228, kind: reshape, link: 3, bandwidth: 14000.0}
  - at: 0.863
    kind: cut
    channels: [1, 6, 8, 9, 10, 12, 13]
    seconds: 3.267
  - at: 0.091
    kind: cut
    channels: [1]
    seconds: 3.426
  topology:
    scheme: trees
    delays: indexed
    feedback: free
    nodes: {n0: source, n1: sink, n2: sink}
    links:
    - {from: n0, to: n1, bandwidth: 1Mbit}
    - {from: n0, to: n2, bandwidth: 200kbit, fec: auto}
    - {from: n0, to: n2, capacity: 2, bandwidth: 1Mbit}
    - {from: n1, to: n2, capacity: 2, bandwidth: 200kbit}
    - {from: n1, to: n0, bandwidth: 100kbit}
    - {from: n1, to: n2, bandwidth: 1Mbit}
    - {from: n1, to: n2, bandwidth: 1Mbit}
a slow link narrows, and its queue must not pass for reordering:
  seed: 10128
  content: pipe
  size: 6061
  turn_time: 0.02
  keyed: true
  staying: [n1, n2]
  chaos: {loss: 0.062, duplication: 0.063, corruption: 0.035}
  faults:
  - {at: 0.706, kind: reshape, link: 5, bandwidth: 9600.0}
  - {at: 0.0, kind: reshape, link: 1, bandwidth: 40000.0}
  - {at: 0.782, kind: narrow, link: 5, mtu: 856}
  topology:
    field: 2
    delays: indexed
    nodes: {n0: source, n1: sink, n2: relay, n3: relay}
    links:
    - {from: n2, to: n1, bandwidth: 100kbit, delay: 20ms, fec: auto}
    - {from: n0, to: n2, bandwidth: 100kbit, delay: 20ms}
    - {from: n0, to: n2, bandwidth: 100kbit, delay: 20ms}
    - {from: n2, to: n3, bandwidth: 100kbit, delay: 20ms}
    - {from: n2, to: n3, capacity: 2, bandwidth: 100kbit, delay: 20ms}
    - {from: n2, to: n1, capacity: 2, bandwidth: 100kbit, delay: 20ms, fec: auto}
instant restarts behind a slow and lossy link:
  seed: 10214
  content: file
  size: 3662
  turn_time: 0.03
  declared: false
  staying: [n1, n3]
  chaos: {loss: 0.144, reordering: 0.002}
  faults:
  - {at: 0.859, kind: crash, node: n1, seconds: 0.001}
  - {at: 0.0, kind: reshape, link: 0, bandwidth: 9600.0}
  - {at: 0.588, kind: crash, node: n2, seconds: 0.001}
  - {at: 0.934, kind: crash, node: n1, seconds: 0.001}
  topology:
    field: 64
    feedback: free
    edges: flows
    nodes: {n0: source, n1: relay, n2: relay, n3: sink}
    links:
    - {from: n2, to: n3, bandwidth: 100kbit, delay: 20ms}
    - {from: n0, to: n1, capacity: 2, bandwidth: 100kbit, delay: 20ms, fec: auto}
    - {from: n2, to: n1, bandwidth: 100kbit, delay: 20ms}
    - {from: n1, to: n2, bandwidth: 100kbit, delay: 20ms, fec: auto}
a slow link narrows while its speed is being measured:
  seed: 11269
  content: file
  size: 5889
  turn_time: 0.005
  keyed: true
  staying: [n1, n2]
  chaos: {loss: 0.058, corruption: 0.022}
  faults:
  - {at: 0.782, kind: reshape, link: 1, bandwidth: 14000.0}
  - {at: 0.592, kind: narrow, link: 1, mtu: 1073}
  - {at: 0.188, kind: narrow, link: 3, mtu: 1190}
  topology:
    field: 128
    delays: indexed
    edges: optimal
    nodes: {n0: source, n1: relay, n2: sink, n3: sink}
    links:
    - {from: n0, to: n2, bandwidth: 100kbit, delay: 20ms}
    - {from: n1, to: n3, bandwidth: 1Mbit, delay: 20ms, fec: auto}
    - {from: n0, to: n1, bandwidth: 200kbit, delay: 20ms, fec: auto}
    - {from: n0, to: n3, bandwidth: 200kbit, delay: 20ms}
live traffic on a link that slows to a crawl while it is measured:
  seed: 12862
  content: live
  size: 1807
  turn_time: 0.03
  declared: false
  staying: [n2]
  faults:
  - {at: 1.195, kind: reshape, link: 0, bandwidth: 9600.0}
  topology:
    field: 128
    edges: optimal
    nodes: {n0: source, n1: sink, n2: sink}
    links:
    - {from: n0, to: n2, bandwidth: 200kbit, delay: 20ms, fec: auto}
    - {from: n0, to: n1, bandwidth: 100kbit, delay: 20ms}
    - {from: n0, to: n2, bandwidth: 1Mbit, delay: 20ms}
slow links that were cut must come to rest after the session:
  seed: 14966
  content: pipe
  size: 191
  turn_time: 0.005
  declared: false
  keyed: true
  staying: [n1, n3]
  chaos: {loss: 0.043, corruption: 0.048}
  faults:
  - at: 1.008
    kind: cut
    channels: [0, 1, 11]
    seconds: 0.515
  - {at: 0.0, kind: reshape, link: 2, bandwidth: 14000.0}
  - {at: 0.675, kind: reshape, link: 1, bandwidth: 14000.0}
  - at: 1.4
    kind: cut
    channels: [2, 3, 6, 7, 8, 11]
    seconds: 0.6
  topology:
    field: 2
    feedback: free
    edges: flows
    nodes: {n0: source, n1: sink, n2: sink, n3: relay}
    links:
    - {from: n0, to: n3, capacity: 2, bandwidth: 1Mbit, delay: 20ms}
    - {from: n1, to: n2, bandwidth: 1Mbit, delay: 20ms, fec: auto}
    - {from: n2, to: n3, bandwidth: 200kbit, delay: 20ms}
    - {from: n1, to: n2, bandwidth: 100kbit, delay: 20ms}
    - {from: n1, to: n2, bandwidth: 1Mbit, delay: 20ms, fec: auto}
    - {from: n0, to: n1, bandwidth: 200kbit, delay: 20ms, fec: auto}
the source leaves for good, and calls must not fill a slow link:
  seed: 15373
  content: file
  size: 7038
  turn_time: 0.005
  discover: true
  keyed: true
  staying: [n1]
  faults:
  - {at: 0.137, kind: leave, node: n0}
  - {at: 0.0, kind: reshape, link: 2, bandwidth: 9600.0}
  topology:
    field: 128
    delays: indexed
    edges: flows
    mtu: 576
    nodes: {n0: source, n1: sink, n2: relay}
    links:
    - {from: n0, to: n1, bandwidth: 100kbit, delay: 20ms}
    - {from: n1, to: n2, bandwidth: 1Mbit, delay: 20ms, fec: auto}
    - {from: n1, to: n2, bandwidth: 100kbit, delay: 20ms, fec: auto}
a node that stays restarts and freezes, and must come to rest:
  seed: 16819
  content: file
  size: 6264
  turn_time: 0.02
  discover: true
  keyed: true
  staying: [n1, n2]
  faults:
  - {at: 0.25, kind: crash, node: n1, seconds: 3.0}
  - {at: 0.909, kind: freeze, node: n1, seconds: 1.939}
  topology:
    delays: every-hop
    edges: optimal
    nodes: {n0: source, n1: relay, n2: sink}
    links:
    - {from: n0, to: n2, bandwidth: 200kbit, delay: 2ms}
    - {from: n1, to: n2, bandwidth: 1Mbit, delay: 2ms}
    - {from: n0, to: n1, capacity: 2, bandwidth: 100kbit, delay: 2ms}
the source freezes while calls cross a slow and narrow link:
  seed: 20367
  content: pipe
  size: 2150
  turn_time: 0.02
  discover: true
  keyed: true
  staying: [n1]
  faults:
  - {at: 0.342, kind: freeze, node: n0, seconds: 2.51}
  - {at: 0.0, kind: reshape, link: 4, bandwidth: 9600.0}
  - {at: 0.0, kind: narrow, link: 4, mtu: 796}
  topology:
    field: 64
    delays: every-hop
    feedback: free
    nodes: {n0: source, n1: sink, n2: relay, n3: relay}
    links:
    - {from: n2, to: n0, bandwidth: 100kbit, delay: 20ms, fec: auto}
    - {from: n3, to: n2, bandwidth: 100kbit, delay: 20ms, fec: auto}
    - {from: n2, to: n1, bidirectional: true, bandwidth: 100kbit, delay: 20ms}
    - {from: n1, to: n0, bidirectional: true, bandwidth: 100kbit, delay: 20ms}
sinks join live traffic below a frozen node and a slow link:
  seed: 22029
  content: live
  size: 139
  turn_time: 0.03
  discover: true
  keyed: true
  chaos: {duplication: 0.045, corruption: 0.001}
  faults:
  - at: 1.316
    kind: join
    node: new0
    below: [n3]
  - {at: 1.403, kind: reshape, link: 0, bandwidth: 9600.0}
  - {at: 1.228, kind: freeze, node: n3, seconds: 2.573}
  - at: 1.298
    kind: join
    node: new1
    below: [n2, n3]
  topology:
    field: 8
    delays: indexed
    edges: flows
    nodes: {n0: source, n1: sink, n2: sink, n3: sink}
    links:
    - {from: n0, to: n3, capacity: 2, bandwidth: 100kbit, delay: 2ms}
    - {from: n1, to: n3, bandwidth: 200kbit, delay: 2ms}
    - {from: n1, to: n0, bandwidth: 100kbit, delay: 2ms, fec: auto}
    - {from: n0, to: n2, bandwidth: 100kbit, delay: 2ms, fec: auto}
    - {from: n3, to: n1, bandwidth: 1Mbit, delay: 2ms}
surplus steps of the lead block creep through slow links:
  seed: 27707
  content: file
  size: 967
  turn_time: 0.005
  staying: [n1]
  chaos: {loss: 0.104}
  faults:
  - {at: 0.0, kind: reshape, link: 0, bandwidth: 14000.0}
  - {at: 0.0, kind: reshape, link: 1, bandwidth: 9600.0}
  - {at: 0.083, kind: crash, node: n1, seconds: 0.001}
  - at: 1.006
    kind: cut
    channels: [0, 1, 5]
    seconds: 2.073
  topology:
    field: 32
    scheme: trees
    delays: every-hop
    feedback: free
    mtu: 576
    nodes: {n0: source, n1: relay, n2: sink}
    links:
    - {from: n1, to: n2, capacity: 2, bandwidth: 1Mbit}
    - {from: n0, to: n1, bandwidth: 1Mbit, fec: auto}
    - {from: n0, to: n2, bandwidth: 100kbit, fec: auto}
live traffic keeps its backlog through a long restart beside a slow link:
  seed: 50723
  content: live
  size: 7580
  turn_time: 0.03
  chaos: {corruption: 0.034}
  faults:
  - {at: 0.547, kind: reshape, link: 1, bandwidth: 14000.0}
  - {at: 0.0, kind: reshape, link: 1, bandwidth: 14000.0}
  - {at: 0.717, kind: crash, node: n3, seconds: 3.0}
  topology:
    feedback: free
    edges: optimal
    nodes: {n0: source, n1: sink, n2: sink, n3: sink}
    links:
    - {from: n1, to: n3, bandwidth: 100kbit}
    - {from: n1, to: n2, bandwidth: 1Mbit}
    - {from: n0, to: n1, bandwidth: 100kbit}
    - {from: n1, to: n0, bandwidth: 200kbit, fec: auto}
    - {from: n1, to: n3, capacity: 2, bandwidth: 1Mbit}
forward repair on a slow and lossy link that is then cut:
  seed: 51897
  content: live
  size: 7067
  turn_time: 0.005
  chaos: {loss: 0.134, duplication: 0.074}
  faults:
  - {at: 0.0, kind: reshape, link: 0, bandwidth: 9600.0}
  - at: 0.615
    kind: cut
    channels: [0, 1]
    seconds: 3.181
  topology:
    field: 128
    delays: indexed
    feedback: free
    nodes: {n0: source, n1: sink, n2: sink}
    links:
    - {from: n1, to: n2, capacity: 2, bandwidth: 200kbit, delay: 2ms, fec: auto}
    - {from: n0, to: n1, capacity: 2, bandwidth: 200kbit, delay: 2ms}
    - {from: n1, to: n2, bandwidth: 200kbit, delay: 2ms}
a sink joins a file on trees, and its feeder restarts behind a cut:
  seed: 61071
  content: file
  size: 7881
  turn_time: 0.03
  discover: true
  chaos: {corruption: 0.023}
  faults:
  - {at: 1.363, kind: crash, node: n1, seconds: 0.001}
  - at: 1.276
    kind: cut
    channels: [0, 1]
    seconds: 3.77
  - at: 0.383
    kind: join
    node: new0
    below: [n1, n0]
  topology:
    field: 64
    scheme: trees
    feedback: free
    edges: flows
    nodes: {n0: source, n1: sink, n2: relay}
    links:
    - {from: n0, to: n1, capacity: 2, bandwidth: 100kbit, delay: 2ms}
    - {from: n0, to: n1, bandwidth: 100kbit, delay: 2ms}
    - {from: n1, to: n2, capacity: 2, bandwidth: 100kbit, delay: 2ms}
a restarted source must outbid a notice that came after its last heartbeat:
  seed: 68754
  content: file
  size: 3409
  turn_time: 0.02
  discover: true
  faults:
  - at: 0.869
    kind: cut
    channels: [0, 1, 2, 3, 4, 5]
    seconds: 1.453
  - {at: 0.337, kind: crash, node: n1, seconds: 0.001}
  - {at: 0.774, kind: crash, node: n0, seconds: 0.3}
  - {at: 1.188, kind: crash, node: n1, seconds: 0.3}
  topology:
    field: 128
    edges: flows
    mtu: 576
    nodes: {n0: source, n1: sink, n2: sink, n3: relay}
    links:
    - {from: n0, to: n2, bandwidth: 100kbit, delay: 20ms, fec: auto}
    - {from: n0, to: n3, bandwidth: 100kbit, delay: 20ms, fec: auto}
    - {from: n0, to: n1, capacity: 2, bandwidth: 100kbit, delay: 20ms}
    - {from: n2, to: n3, bandwidth: 100kbit, delay: 20ms, fec: auto}
the source and its neighbour restart together:
  seed: 79471
  content: file
  size: 214
  turn_time: 0.02
  discover: true
  chaos: {loss: 0.046, duplication: 0.042, reordering: 0.011}
  faults:
  - {at: 0.769, kind: crash, node: n1, seconds: 3.0}
  - {at: 0.813, kind: crash, node: n0, seconds: 0.3}
  - {at: 0.375, kind: reshape, link: 2, bandwidth: 40000.0}
  - at: 0.192
    kind: join
    node: new0
    below: [n1, n3]
  topology:
    field: 2
    scheme: trees
    nodes: {n0: source, n1: relay, n2: sink, n3: sink}
    links:
    - {from: n1, to: n3, bandwidth: 100kbit, delay: 2ms}
    - {from: n1, to: n0, bidirectional: true, bandwidth: 100kbit, delay: 2ms}
    - {from: n3, to: n2, bandwidth: 100kbit, delay: 2ms}
    - {from: n1, to: n2, bandwidth: 100kbit, delay: 2ms}
    - {from: n1, to: n3, capacity: 2, bandwidth: 100kbit, delay: 2ms, fec: auto}
the source and its neighbour restart together, while a sink joins:
  seed: 79533
  content: file
  size: 4591
  turn_time: 0.02
  discover: true
  keyed: true
  staying: [n2]
  chaos: {duplication: 0.004, corruption: 0.021}
  faults:
  - {at: 0.855, kind: crash, node: n1, seconds: 0.001}
  - at: 0.239
    kind: join
    node: new0
    below: [n0, n2]
  - {at: 0.836, kind: crash, node: n0, seconds: 0.3}
  - at: 1.143
    kind: cut
    channels: [0, 1]
    seconds: 0.201
  topology:
    field: 8
    delays: indexed
    edges: optimal
    nodes: {n0: source, n1: sink, n2: relay}
    links:
    - {from: n0, to: n2, capacity: 2, bandwidth: 100kbit, fec: auto}
    - {from: n0, to: n1, bandwidth: 100kbit}
    - {from: n1, to: n2, capacity: 2, bandwidth: 100kbit}
the first large probe waits on a link that is slower than declared:
  seed: 86404
  content: pipe
  size: 1870
  turn_time: 0.005
  keyed: true
  chaos: {corruption: 0.018}
  faults:
  - {at: 0.916, kind: crash, node: n3, seconds: 0.3}
  - {at: 0.0, kind: reshape, link: 2, bandwidth: 9600.0}
  - {at: 0.357, kind: freeze, node: n3, seconds: 0.948}
  - at: 0.347
    kind: cut
    channels: [4, 5]
    seconds: 2.79
  topology:
    field: 32
    delays: indexed
    nodes: {n0: source, n1: sink, n2: sink, n3: sink}
    links:
    - {from: n3, to: n1, capacity: 2, bandwidth: 200kbit, delay: 20ms, fec: auto}
    - {from: n0, to: n1, bandwidth: 200kbit, delay: 20ms}
    - {from: n1, to: n2, capacity: 2, bandwidth: 100kbit, delay: 20ms}
    - {from: n2, to: n3, bandwidth: 100kbit, delay: 20ms}
    - {from: n0, to: n3, capacity: 2, bandwidth: 100kbit, delay: 20ms}

every walk to a sink has forced zeros, and a trip is longer than any:
  seed: 13042
  content: live
  size: 5838
  turn_time: 0.005
  faults:
  - at: 0.406
    kind: cut
    channels: [16, 17]
    seconds: 1.815
  - {at: 0, kind: reshape, link: 9, delay: 0.0086}
  - {at: 1.011, kind: reshape, link: 8, delay: 0.0012}
  declared: false
  keyed: true
  chaos: {duplication: 0.01982506586269166, corruption: 0.00287568571266002, reordering: 0.012255176215999067}
  topology:
    field: 16
    delays: every-hop
    mtu: 576
    nodes: {n0: source, n1: relay, n2: relay, n3: relay, n4: sink, n5: sink, n6: relay, n7: relay, n8: relay}
    links:
    - {from: n4, to: n5, bandwidth: 200kbit, delay: 20ms}
    - {from: n2, to: n6, bandwidth: 1Mbit, delay: 20ms}
    - {from: n6, to: n4, bandwidth: 200kbit, delay: 20ms, fec: auto}
    - {from: n4, to: n8, bandwidth: 1Mbit, delay: 20ms}
    - {from: n1, to: n8, capacity: 2, bandwidth: 100kbit, delay: 20ms, queue: 4.542kB}
    - {from: n7, to: n0, bandwidth: 1Mbit, delay: 80ms, jitter: 20ms, fec: auto}
    - {from: n2, to: n6, bandwidth: 100kbit, delay: 20ms, fec: auto}
    - {from: n8, to: n1, capacity: 2, bandwidth: 100kbit, delay: 20ms}
    - {from: n2, to: n3, bandwidth: 1Mbit, delay: 20ms}
    - {from: n0, to: n2, capacity: 2, bandwidth: 200kbit, delay: 20ms, fec: auto}
    - {from: n4, to: n7, capacity: 2, bandwidth: 100kbit, delay: 20ms}
    - {from: n3, to: n7, bandwidth: 100kbit, delay: 20ms, fec: auto}
    - {from: n1, to: n8, capacity: 2, bandwidth: 200kbit, delay: 20ms, queue: 4.542kB}
    - {from: n1, to: n4, bandwidth: 100kbit, delay: 300ms}
