"""The protocol, as machines that touch no socket and no clock. `machine` joins four rooms:

    wire      datagrams, messages and keys
    link      one hop: handshake, loss detection, the path's estimate, congestion control, repair
    schemes   the network codes, and the interface that they stand behind
    session   who is there: records, notices, epochs, clocks, and the two policies of delivery

Each imports only those before it, and `settings`, `journal` and `streams`.
"""
