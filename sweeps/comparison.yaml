# ARCNC beside RLNC and routing. docs/comparison.md has the results.
name: ARCNC, RLNC and routing
testbed: virtual
seeds: 100
scheme: arcnc
field: 256
edges: all # so that Abilene's relays code
bandwidth: 10Mbit
input: cbr:128kbit,duration=1s
warm_up: 0.5s

x-drawn: &drawn {topology: [shuttle, combination-4-2, geometric 15 3], delay: 5ms}
x-backbone: &backbone {topology: abilene} # with the delays of its geography
x-fields: &fields
  group: fields
  plots: [latency, overhead, w-avg, success]
  scheme: [arcnc, rlnc]
  field: [2, 16, 256]
x-live: &live {group: live, plots: [latency-cdf]}
x-file: &file # slow links, so that a short file fills them for long
  group: file
  plots: [goodput, overhead, wire]
  input: random:100kB
  bandwidth: 500kbit
  warm_up: 0s
x-long: &long # what the short file's goodput tends to. A run costs as much as ten of the others
  group: long
  plots: [goodput]
  input: random:8MB
  warm_up: 0s
  seeds: 3

cases:
  - {<<: [*fields, *drawn]}
  - {<<: [*fields, *backbone]}

  - {<<: [*live, *drawn], field: [2, 256], real_runs: 1}
  - {<<: [*live, *drawn], scheme: [rlnc, trees]}
  - {<<: [*live, *backbone], field: [2, 256], real_runs: 1}
  - {<<: [*live, *backbone], scheme: [rlnc, trees]}
  - {<<: [*file, *drawn], field: [2, 256], real_runs: 1}
  - {<<: [*file, *drawn], scheme: [rlnc, trees]}
  - {<<: [*file, *backbone], field: [2, 256], real_runs: 1}
  - {<<: [*file, *backbone], scheme: [rlnc, trees]}
  - {<<: [*long, *drawn], field: [2, 256]}
  - {<<: [*long, *drawn], scheme: trees}
  - {<<: [*long, *backbone], field: [2, 256]}
  - {<<: [*long, *backbone], scheme: trees}

  - group: late-acks
    plots: [first-decoding, w-avg]
    topology: [shuttle, combination-4-2, geometric 15 3, abilene]
    field: 2
    feedback: [paced, free]
    delay: [1ms, 8ms]
    input: random:1kB
    warm_up: 0s
