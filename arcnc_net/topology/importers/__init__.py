"""Reads published graphs. `convert.import_topology` is the entrance, and `formats` picks the reader.

Imports `files`, `planning` and the model.
"""
