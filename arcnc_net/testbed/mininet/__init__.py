"""A Mininet host for each node. network.py builds the network of a topology, shaping.py says what the kernel
does to its links, daemons.py starts nodes on that network or on yours, and prompt.py is `--cli`.

Imports `run.py` and no other testbed. Mininet itself is imported only once it is needed.
"""

from arcnc_net.testbed.mininet.daemons import Daemons, run_mininet
from arcnc_net.testbed.options import RunOptions

__all__ = ["Daemons", "RunOptions", "run_mininet"]
