"""The search of data as they arrive, with the batch search's own blocks, tiles and clusters.

It may import what the rest of `pipeline` does.
"""
