"""Topology files: reading them as people type them, checking them, and writing them.

Imports the model, and `planning.cuts` for the rules that need a min-cut.
"""
