"""Reads formula files into a registry, and refuses what is wrong in them."""
