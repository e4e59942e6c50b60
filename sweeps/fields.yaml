# How large a field do ARCNC and RLNC need? On the simulator.
name: Field size, ARCNC beside RLNC
topology: [shuttle, combination 8 2, geometric 15 3 cyclic]
scheme: [arcnc, rlnc]
field: [2, 4, 16, 64, 256]
seeds: 300
