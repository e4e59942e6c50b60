"""The simulator, the theory, sweeps and their pages. Imports `testbed` and those before it.

Each line imports only those above it:

    theory.py, estimate.py                          the paper's formulas, and confidence intervals
    simulator.py, bounds.py                         its model and its bounds, on one network
    sweep/, sim_summary.py, explain.py, drawing/    many runs, one run step by step, a network's picture
    paper.py, watch/                                the paper's figures; the live page and its replay
    report/                                         HTML pages and plots
"""
