"""Ways to turn a topology into running nodes: local processes, Compose, Mininet and real hosts."""

import sys

# -P: a folder named like one of our modules must not be imported in its place.
ARCNC_COMMAND = (sys.executable, "-P", "-m", "arcnc_net")
NODE_COMMAND = (*ARCNC_COMMAND, "node")
