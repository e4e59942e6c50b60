"""From a topology to the graph that its code runs on: cuts, flows, forced zeros and the latency floor.

Imports the model and `coding`. It reads no file.
"""
