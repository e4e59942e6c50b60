"""One node: the protocol's machine, given data, links and a clock. Imports `protocol` and those before it.

Each line imports only those above it:

    inputs/, outputs/, emulation.py    what is sent, where it goes, and what links do to it
    watching/                          status, metrics, trace and log
    station.py, report.py              a node on either clock, and what it reports
    node.py                            a station on asyncio, with a socket
    process.py, api.py                 a node as a process, or inside a user's program
"""
