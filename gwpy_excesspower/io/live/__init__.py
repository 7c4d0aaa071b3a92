"""Sources that deliver data as they are taken: a folder of frames, and Arrakis.

It may import what the rest of `io` does.
"""
