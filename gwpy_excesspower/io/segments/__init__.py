"""Segment lists, from objects and from files.

It may import `ligolw` and `text`. What a search does with the times belongs in `pipeline`.
"""
