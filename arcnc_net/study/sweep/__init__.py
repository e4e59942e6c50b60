"""Grids of runs, on the simulator or on real processes."""
