"""Text as people and programs save it: encodings, tables, dates, and lists of channels or files."""
