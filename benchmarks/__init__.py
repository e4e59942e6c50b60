"""Each benchmark beside its peer, in one run. docs/performance.md gives the method."""
