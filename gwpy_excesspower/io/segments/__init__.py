"""Segment lists, from objects and from files."""
