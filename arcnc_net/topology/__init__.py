"""Networks: the model, its files, and the plan of a code on it. Imports `coding`.

Each line imports only those above it:

    model.py, units.py           what a network is, and how its quantities are spelled
    planning/                    the graph that the code runs on
    files/                       reading, checking and writing YAML
    overrides.py, partial.py     one topology made from another
    generators.py, importers/    the paper's networks, and published graphs
"""
