"""Ask the observatories' services for data and segments, through their own clients.

Each module is one service. It may import what the rest of `io` does.
"""
