"""From a block's raw samples to its whitened spectrum, with its glitches gated.

It is told the band and the lengths to use. It imports neither `transform` nor `significance`.
"""
