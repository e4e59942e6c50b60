# Names that a shell, YAML, Compose, DNS, Mininet's prompt or the output folder would trip over.
name: "odd $NAMES"
nodes:
  "-s": {role: source}
  runner: {role: relay}
  "010": {role: relay}
  "a very long name, with ${VARIABLE} and 'quotes' #1": {role: relay}
  "a very long name, with ${VARIABLE} and 'quotes' #2": {role: relay}
  net: {role: relay}
  "東京=1:2": {role: sink}
  nodes: {role: sink}
links:
  - {from: "-s", to: runner}
  - {from: "-s", to: "010"}
  - {from: runner, to: "a very long name, with ${VARIABLE} and 'quotes' #1"}
  - {from: "010", to: "a very long name, with ${VARIABLE} and 'quotes' #2"}
  - {from: "a very long name, with ${VARIABLE} and 'quotes' #1", to: net}
  - {from: "a very long name, with ${VARIABLE} and 'quotes' #2", to: net}
  - {from: net, to: "東京=1:2"}
  - {from: net, to: "東京=1:2"}
  - {from: "東京=1:2", to: nodes, capacity: 2}
