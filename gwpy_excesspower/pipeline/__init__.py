"""The steps of each search, from sources of samples to a table, with its live time.

The GWpy methods and the commands both call these. It may import `simulation`, `io` and every layer
below them.
"""
