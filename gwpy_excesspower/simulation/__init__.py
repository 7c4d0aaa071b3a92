"""Simulated noise and signals: making them, injecting them, and counting those found.

It may import `io`, `network`, `table` and the layers below them, but runs no search.
"""
