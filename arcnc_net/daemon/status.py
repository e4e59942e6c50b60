"""`python -m arcnc_net.daemon.status [NODE]` exits with 0 if a node answers: a container's health check."""

import asyncio
import sys

from arcnc_net.daemon.watching.status import ask_nodes

if __name__ == "__main__":
    sys.exit(0 if asyncio.run(ask_nodes(None, None, *sys.argv[1:2])) else 1)
