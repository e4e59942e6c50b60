testbed: virtual
topology: lab.yaml
scheme: [arcnc, trees]
input: cbr:200kbit,duration=0.5s
warm_up: 100ms
seeds: 2
