"""Schemes: everything between "here is the input, and your part of the plan" and "here are the bytes".

`base` is what a scheme must offer, and `interface` gathers all that it may use. For each epoch, a node gets
a `seat` with a `channel` for each link of the plan. The source also gets an `intake`, which hands out
`chunks` of the input within a `window`, and a sink gets an `outflow`, which puts them in order.

    arcnc/          the paper's code, with its one-term RLNC and the multicast trees
    generations/    RLNC with generations and recoding
"""
