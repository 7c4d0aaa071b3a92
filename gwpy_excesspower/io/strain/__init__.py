"""Strain in files: one module for each format, and the `Source` of samples that they all give."""
