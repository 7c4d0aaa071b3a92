"""From a block's raw samples to its whitened spectrum, with its glitches gated.

It is told the band and the lengths to use, and knows nothing of tiles. From the rest of the engine
it imports only `arrays`, `fourier` and the planner's `Block` and `Layout`.
"""
