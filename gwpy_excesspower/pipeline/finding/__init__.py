"""From a request for channels and times to their data, segments and vetoes.

It may import what the rest of `pipeline` does.
"""
