"""The bytes that travel: datagrams, the pieces and messages inside them, and the keys that guard them.

It keeps no state of a link, and imports no other room.
"""
