"""Files: one folder for each kind of content, and one module for each format.

It may import `table` and the layers below it, but runs no search. Importing this registers
the formats of `TriggerTable`.
"""

from .triggers.registry import register

register()
