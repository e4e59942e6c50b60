"""Grids of runs, on the simulator or on real processes.

Imports the simulator and the testbeds, and draws nothing.
"""
