"""Text as people and programs save it: encodings, tables, dates, and lists of channels or files.

It serves the other folders of `io`, and imports none of them.
"""
