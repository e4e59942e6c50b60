"""The commands. Each parses its options and calls the packages before it."""
