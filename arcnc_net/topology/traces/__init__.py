"""Traces: files that say how a link's speed, delay or loss went over time. A trace loops.

A topology only names its traces. The emulation and the reports read them, and the protocol never does.
"""
