"""The live page, and its replay from traces. Both are made of the lines of the nodes' chronicles.

    witness.py      one process of a node, as its lines show it
    picture.py      the nodes and links to draw, and where
    epoch.py        one code, as the steps that built it
    story.py        one session: its picture, its epochs, and what it looks like at a moment
    page.py         the page, from assets/. It needs no other file
    live.py         subscribes to running nodes; server.py serves what it hears
    replay.py       reads the same from a run's traces

It needs neither matplotlib nor galois, which the container image leaves out.
"""
