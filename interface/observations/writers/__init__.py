"""Writes a table with its results as each kind of file."""
