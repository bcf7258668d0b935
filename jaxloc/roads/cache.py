"""Caching arrays in the user's cache folder. Without the cache, a run is only slower."""

import contextlib
import hashlib
import io
import zipfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from jaxloc.files import cache_folder, write_atomically
from jaxloc.problem.errors import InputError


def cache_file(kind: str, key: object) -> Path | None:
    """Return the cache's path for `key`, or None if the user has no home folder.

    `key` is everything that the arrays depend on. Only its hash is stored.
    """
    if (folder := cache_folder()) is None:
        return None
    digest = hashlib.sha256(repr(key).encode()).hexdigest()[:32]
    return folder / f"{kind}-{digest}.npz"


def read_cache(path: Path | None, names: Iterable[str]) -> list[np.ndarray] | None:
    """Return the named arrays, or None if the file is missing or damaged."""
    if path is None:
        return None
    # Damage raises errors of a dozen kinds.
    with contextlib.suppress(Exception), zipfile.ZipFile(path) as archive:
        # Each is read whole first, or its checksum would not be tested.
        return [np.load(io.BytesIO(archive.read(f"{name}.npy"))) for name in names]
    return None


def write_cache(path: Path | None, arrays: Mapping[str, Any]) -> None:
    if path is None:
        return
    with contextlib.suppress(OSError, InputError):
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        content = io.BytesIO()
        np.savez(content, **arrays)
        write_atomically(path, content.getvalue())
