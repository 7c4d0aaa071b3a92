"""Tables of simulated signals: reading, checking and writing them.

Making the signals belongs in `simulation`. It may import `ligolw`.
"""
