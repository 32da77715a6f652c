"""A disk cache, keyed by content, that can cost time but never a result.

A key covers everything that an entry was made from, this package's source included, so no entry
is ever stale. An entry is checked against its digest before it is read, and is renamed into
place whole. Whatever goes wrong, the value is simply made again.
"""

from __future__ import annotations

import contextlib
import gc
import hashlib
import os
import pickle
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from platformdirs import user_cache_path

T = TypeVar("T")
_DIGEST_BYTES = 32
_MAX_BYTES = 200_000_000  # past this, the oldest entries go


def folder() -> Path | None:
    """``AEROLEX_CACHE_DIR`` (empty for no cache), or the user's cache folder."""
    chosen = os.environ.get("AEROLEX_CACHE_DIR")
    if chosen is not None:
        return Path(chosen) if chosen else None
    usual = user_cache_path("aerolex", appauthor=False)
    return usual if usual.is_absolute() else None  # it starts with ~ where there is no home


def digest(*parts: object) -> str:
    """A key for some bytes, or for values whose ``repr`` tells them apart."""
    hasher = hashlib.sha256()
    for part in parts:
        data = part if isinstance(part, bytes) else repr(part).encode()
        hasher.update(len(data).to_bytes(8) + data)
    return hasher.hexdigest()


@cache
def _source_digest() -> str:
    """A key for the registry's own source, which is all the code that makes an entry."""
    root = Path(__file__).parent
    paths = [*root.glob("*.py"), *root.glob("[!_]*/*.py")]
    return digest(*(path.read_bytes() for path in sorted(paths)))


def cached(kind: str, key: str, make: Callable[[], T]) -> T:
    """The stored value for a key, or else what ``make`` gives, stored for next time."""
    root = folder()
    if root is None:
        return make()
    path = root / f"{kind}-{digest(key, sys.version, _source_digest())}.cache"
    with contextlib.suppress(Exception):
        value: T = _read(path)
        return value
    value = make()
    with contextlib.suppress(Exception):
        _write(path, pickle.dumps(value, pickle.HIGHEST_PROTOCOL))
    return value


def _seal(path: Path, payload: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + payload).digest()


def _read(path: Path) -> Any:
    with path.open("rb") as stream:
        status = os.fstat(stream.fileno())
        # A pickle can run code, so read only what this user alone could have written.
        if os.name == "posix" and (status.st_uid != os.geteuid() or status.st_mode & 0o022):
            raise PermissionError(path)
        seal, payload = stream.read(_DIGEST_BYTES), stream.read()
    if seal != _seal(path, payload):
        raise ValueError(path)
    return _unpickle(payload)


def _unpickle(payload: bytes) -> Any:
    """Loading makes many objects and no garbage, so the collector would only slow it down."""
    if not gc.isenabled():
        return pickle.loads(payload)
    gc.disable()
    try:
        return pickle.loads(payload)
    finally:
        gc.enable()


def _write(path: Path, payload: bytes) -> None:
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    temporary = path.with_name(f"part-{os.urandom(32).hex()}.cache")
    try:
        with open(
            temporary, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)
        ) as stream:
            stream.write(_seal(path, payload) + payload)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)
    if path.stem[-1] == "0":  # one write in sixteen
        _prune(path.parent)


def _prune(root: Path) -> None:
    entries = [(path.stat(), path) for path in root.glob(f"*-{'[0-9a-f]' * 64}.cache")]
    total = 0
    for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime):
        total += max(status.st_size, 50_000)  # so that small entries are bounded in number too
        if total > _MAX_BYTES:
            path.unlink()
