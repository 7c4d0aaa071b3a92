"""Where a command's results go: one file, or a folder that a rerun resumes."""
