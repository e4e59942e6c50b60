# ARCNC beside generations, the paper's RLNC and routing. docs/comparison.md has the results.
name: ARCNC and its rivals
testbed: virtual
scheme: [arcnc, rlnc, generations, trees]
field: 256
edges: optimal
per_sink: false

x-drawn: &drawn {topology: [shuttle, combination-4-2], delay: 5ms}
x-random: &random {topology: geometric 15 3, delay: 5ms}
x-backbone: &backbone {topology: abilene} # with the delays of its geography

# The code decides these figures, so they have many short runs. They use every link, as the paper does.
x-fields: &fields
  group: fields
  plots: [latency, wire-per-byte]
  field: [2, 4, 16, 256]
  edges: all
  bandwidth: 10Mbit
  input: cbr:400kbit,duration=4s
  warm_up: 2s
x-kernels: &kernels {scheme: [arcnc, rlnc], seeds: 24}
x-others: &others {scheme: [generations, trees], seeds: 4} # a seed changes little in them
x-sizes: &sizes
  group: sizes
  plots: [latency, headers]
  topology: ["geometric [10, 20, 40] 3", "combination [4, 6, 8] 2"]
  edges: all
  bandwidth: 10Mbit
  delay: 5ms
  input: cbr:200kbit,duration=2s
  warm_up: 1s
  seeds: 12

# The transport decides these, so they have fewer and longer runs, on the links that the planner picks.
x-file: &file {plots: [capacity-share], bandwidth: 2Mbit, input: "random:4MB", seeds: 4}
x-live: &live {plots: [latency-tail], bandwidth: 10Mbit, input: "cbr:400kbit,duration=10s", warm_up: 2s, seeds: 4}
x-even: &even {loss: [0, 5%, 10%, 20%]}
x-bursts: &bursts {loss: [5%, 20%], burst: 4}
x-fec: &fec {scheme: arcnc, fec: auto}
x-trace: &trace {topology: networks/traced-butterfly.yaml, seeds: 3}

cases:
  - {<<: [*fields, *drawn, *kernels]}
  - {<<: [*fields, *drawn, *others]}
  - {<<: [*fields, *random], seeds: 12}
  - {<<: [*fields, *backbone, *kernels]}
  - {<<: [*fields, *backbone, *others]}
  - {<<: [*fields, *drawn], scheme: [arcnc, generations], field: [2, 256], seeds: 1, real_runs: 1}

  - {<<: *sizes}
  - {<<: *sizes, scheme: arcnc, field: 2}

  - {group: file, <<: [*file, *even, *drawn]}
  - {group: file, <<: [*file, *even, *random], seeds: 8}
  - {group: file, <<: [*file, *even, *backbone]}
  - {group: file-bursts, <<: [*file, *bursts, *drawn]}
  - {group: file-bursts, <<: [*file, *bursts, *random], seeds: 8}
  - {group: file-bursts, <<: [*file, *bursts, *backbone]}

  - {group: live, <<: [*live, *even, *drawn]}
  - {group: live, <<: [*live, *even, *drawn, *fec]}
  - {group: live, <<: [*live, *even, *random], seeds: 8}
  - {group: live, <<: [*live, *even, *random, *fec], seeds: 8}
  - {group: live, <<: [*live, *even, *backbone]}
  - {group: live, <<: [*live, *even, *backbone, *fec]}
  - {group: live-bursts, <<: [*live, *bursts, *drawn]}
  - {group: live-bursts, <<: [*live, *bursts, *drawn, *fec]}
  - {group: live-bursts, <<: [*live, *bursts, *random], seeds: 8}
  - {group: live-bursts, <<: [*live, *bursts, *random, *fec], seeds: 8}
  - {group: live-bursts, <<: [*live, *bursts, *backbone]}
  - {group: live-bursts, <<: [*live, *bursts, *backbone, *fec]}

  - {group: trace-file, <<: *trace, plots: [capacity-share], input: "random:32MB"}
  - {group: trace-live, <<: *trace, plots: [latency, latency-tail], input: "cbr:1Mbit,duration=32s", warm_up: 2s}
