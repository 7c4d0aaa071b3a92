"""Files: one module for each format. Importing this registers the table's formats."""

from .registry import register

register()
