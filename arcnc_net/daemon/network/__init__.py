"""A node's way to its peers: addresses, the key, the socket, and links that are emulated."""
