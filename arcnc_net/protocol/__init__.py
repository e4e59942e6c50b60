"""The protocol, as machines that touch no socket and no clock. `machine` joins four rooms:

    wire      datagrams, messages and keys
    link      one hop: handshake, reliability, congestion, repair
    flow      one code at work: edges, blocks, the two ends, the window
    session   who is there: records, notices, epochs, clocks

Each imports only those before it, and `settings`, `journal` and `streams`.
"""
