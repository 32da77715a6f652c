"""Reads the scans of the source documents, in ../shared."""
