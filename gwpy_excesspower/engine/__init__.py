"""Arrays in, tiles out. Times are seconds from the start of a stretch of data."""
