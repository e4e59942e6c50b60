# What does loss do to live traffic, with and without forward repair? On real processes.
name: Loss and forward repair
testbed: processes
topology: butterfly
input: cbr:4Mbit,duration=2s
bandwidth: 10Mbit
delay: 10ms
loss: [0, 2%, 5%]
fec: [off, auto]
seeds: 3
