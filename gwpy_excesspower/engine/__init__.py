"""Arrays in, tiles out. Times are seconds from the start of a stretch of data.

Here are the plan of a search's blocks, and the choice and clustering of its tiles. The engine
knows no GWpy, files or GPS times, and imports only `theory`. Equations and sections cited are
those of the paper, gr-qc/0008066.
"""
