"""Reads published graphs: GraphML, GML and node-link JSON. `convert.import_topology` is the entrance."""
