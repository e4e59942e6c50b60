"""One hop: the handshake, and a reliable, paced stream each way, with repair and path MTU.

`links` hands each datagram to its `end`, whose `connection` joins a `sender` to a `receiver`.
It imports `wire`, and knows nothing of codes or sessions.
"""
