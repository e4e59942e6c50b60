"""Each benchmark beside its peer, in one run. docs/benchmarks.md gives the method."""
