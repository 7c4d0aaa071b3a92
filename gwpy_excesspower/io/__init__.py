"""Files: one module for each format. Importing this registers the table's formats."""

from .triggers.registry import register

register()
