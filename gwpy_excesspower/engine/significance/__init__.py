"""How often noise reaches a value: tails, independent windows, and the appendix's statistics.

It may import `theory`, `arrays` and `condition`, and from `transform` only the tiling.
"""
