"""The coherent search with a large background: seeds, follow-up, odds and measured rates.

It may import what the rest of `pipeline` does.
"""
