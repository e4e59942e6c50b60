"""What a node measures: latency and goodput, the bytes that it sends, and how well its host serves it."""
