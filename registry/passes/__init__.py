"""Rewrites and analyses a program, or the graph that it is made from."""
