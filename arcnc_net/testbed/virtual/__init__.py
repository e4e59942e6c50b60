"""The testbed of `arcnc run --clock virtual`: all nodes in one process, on simulated time.

agenda.py is the clock, network.py the hosts and the wires between them, and transfer.py one whole run.

Imports the daemon's station and `run.py`, and no other testbed.
"""

from arcnc_net.testbed.virtual.transfer import run_virtual

__all__ = ["run_virtual"]
