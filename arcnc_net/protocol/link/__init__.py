"""One hop: a transport in the shape of QUIC (RFC 9000 and 9002), which knows nothing of codes or sessions.

Its user holds a `LinkEnd`, from `end`, and needs no other object of this room. A link offers:

    a control stream      bytes, in order
    a data stream         frames, in order. It can be abandoned, and begun anew
    datagrams             sent once. The sender learns which of them arrived
    a `PathEstimate`      rate, round trip and loss, which nothing but `estimate` works out

`links` hands each arrival to its link, whose `connection` joins a `sender` to a `receiver`.
"""
