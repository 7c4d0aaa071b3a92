"""Closer looks at a little data: a picture, one window, one trigger or one network event.

None of these makes a table. It may import the rest of `pipeline`, and what that may.
"""
