"""Ways to turn a topology into running nodes. Imports `daemon` and those before it.

Each line imports only those above it, and no testbed imports another:

    options.py, report/                      what a run is asked, and what it answers
    folder.py, fleet.py                      its output folder, and its running nodes
    run.py, table.py, terminal.py            the course of a run, and what the user sees of it
    local.py, virtual/, compose/, mininet/   the testbeds
"""

import sys

# -P: a folder named like one of our modules must not be imported in its place.
ARCNC_COMMAND = (sys.executable, "-P", "-m", "arcnc_net")
NODE_COMMAND = (*ARCNC_COMMAND, "node")
