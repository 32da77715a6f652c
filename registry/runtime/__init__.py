"""Runs a program in this process: on one row, on numpy, or as machine code."""
