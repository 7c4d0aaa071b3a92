"""Trigger files: one module for each format, listed in `formats`.

`registry` connects them to `TriggerTable`. It may import `ligolw`, `text` and `table`.
"""
