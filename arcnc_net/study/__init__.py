"""The simulator, the theory, sweeps and reports."""
