"""Files: one folder for each kind of content, and one module for each format.

Spectra and sky maps take one module each, and the other modules here serve every folder. All may
import `table` and the layers below it, but none runs a search. Importing this registers the
formats of `TriggerTable`.
"""

from .triggers.registry import register

register()
