"""A Mininet host for each node. network.py builds the network of a topology, daemons.py starts nodes on
that or on yours, and prompt.py is `--cli`. Mininet itself is imported only once it is needed.
"""

from arcnc_net.testbed.mininet.daemons import Daemons, run_mininet
from arcnc_net.testbed.options import RunOptions

__all__ = ["Daemons", "RunOptions", "run_mininet"]
