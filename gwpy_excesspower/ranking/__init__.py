"""The odds of a signal against noise and glitches, by which `background=` ranks events.

Each detector's seeds are followed up in the others, at zero lag and in every time slide. The odds
are a sum over named hypotheses about what another detector holds in a seed's tile.
docs/odds.md states them whole. A change to them raises `ODDS_VERSION`.

It takes arrays, and no GWpy series, tables or files. It may import `network` and what that may.
"""
