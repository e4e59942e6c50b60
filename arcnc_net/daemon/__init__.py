"""One node: the protocol's machine, given data, links and a clock. Imports `protocol` and those before it.

Each line imports only those above it:

    support/                   the clock, threads, and datagrams as records
    measuring/                 latency, bytes, and the strain on the host
    inputs/, outputs/          what is sent, and where it goes
    settings.py                how one node is to run
    network/                   addresses, the socket, and emulated links
    watching/                  status, metrics, trace and log
    station.py, report.py      a node on either clock, and what it reports
    node.py                    a station on asyncio, with a socket
    process.py, api.py         a node as a process, or inside a user's program
    status.py                  a container's health check
"""
