"""`python -m arcnc_net.testbed.join`: the name by which Compose files start a node's container."""

from arcnc_net.testbed.compose.container import main

if __name__ == "__main__":
    main()
