name: An old sweep
testbed: processes
topology: lab.yaml
input: [random:20kB, "cbr:200kbit,duration=0.3s"]
scheme: [arcnc, tree]
seeds: [1]
