"""The flags that commands share: their definitions, their values, and files of them.

These modules load with ``--help``, so they import NumPy and GWpy only inside functions. They may
import any layer below `cli`.
"""
