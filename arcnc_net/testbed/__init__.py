"""Whole networks of nodes: local processes, Compose, Mininet and real hosts."""
