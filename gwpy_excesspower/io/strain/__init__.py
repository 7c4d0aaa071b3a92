"""Strain in files: one module for each format, and the `Source` of samples that they all give.

It may import `text`. Choosing the times to read belongs in `pipeline`.
"""
