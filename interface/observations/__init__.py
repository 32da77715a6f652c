"""Adds derived columns to a file or a database table of observations."""
