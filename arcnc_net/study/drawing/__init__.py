"""Pictures of a network. Imports `topology`; nothing that a node runs imports this."""
