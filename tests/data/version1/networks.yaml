topology: [topologies/both-ends.yaml, topologies/doubtful.yaml, shuttle, abilene, combination 4 2, geometric 10 2]
field: [2, 256]
seeds: 2
