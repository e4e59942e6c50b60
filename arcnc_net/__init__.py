"""Multicast over UDP with Adaptive Random Convolutional Network Coding."""

__version__ = "0.3.0"
