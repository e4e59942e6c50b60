"""A container for each node. file.py and swarm.py write what Docker reads. Under Compose, runner.py
is the service that conducts the run, and container.py is what each node's service runs.

Every container imports this package, so it imports nothing itself.
"""
