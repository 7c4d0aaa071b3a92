"""The program's name and version, as files record them."""

PROGRAM = "gwpy-excesspower"
__version__ = "0.1.0"
