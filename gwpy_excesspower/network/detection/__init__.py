"""The hierarchical search: each detector's seeds, followed up in the others at every time slide.

It gives the odds of a signal against noise and glitches. It may import the rest of `network`,
and what that may.
"""
