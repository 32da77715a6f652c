"""The public names for reading exported JSON. ``registry/runtime/stored.py`` defines them."""

from aerolex.registry.runtime.stored import StoredFunction, load, loads

__all__ = ["StoredFunction", "load", "loads"]
