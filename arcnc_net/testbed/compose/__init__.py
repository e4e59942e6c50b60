"""A container for each node. file.py and swarm.py write what Docker reads. Under Compose, runner.py
is the service that conducts the run, and container.py is what each node's service runs.

They import `run.py` and no other testbed. Every container imports this file, so it imports nothing.
"""
