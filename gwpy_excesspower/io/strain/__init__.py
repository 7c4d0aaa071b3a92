"""Strain in files: one module for each format, and the `Source` of samples that they all give.

`formats` lists them. It may import `text`. Choosing the times to read belongs in `pipeline`.
"""
