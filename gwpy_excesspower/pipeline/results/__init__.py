"""Searches of files, and where their results go: one file, or a folder that a rerun resumes.

Nothing here prints or knows of flags. It may import the rest of `pipeline`, and what that may.
"""
