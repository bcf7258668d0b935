"""Compiles functions with Numba, and caches the machine code on disk.

Numba's own cache checks only the file that defines a function, and trusts what it reads. It would
therefore run stale code after an upgrade, and damaged code after a crash. This module replaces its
file format with one that has a checksum.
"""

import atexit
import contextlib
import hashlib
import os
import pickle
import re
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize
from numba.core.runtime import rtsys

from jaxloc.files import cache_folder, write_atomically
from jaxloc.problem.errors import InputError

_IMPORT = re.compile(r"^(?:from (\S+) )?import (\([^)]*\)|.*)", re.MULTILINE)
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_SECONDS_FOR_A_HELPER = 120


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile and cache a function. It releases the GIL, so threads can use several cores."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return _refuse_to_interpret
    native: Any = numba.njit(function, nogil=True, no_cfunc_wrapper=True)  # type: ignore[call-overload]
    # Without a cache, a run only starts more slowly.
    with contextlib.suppress(OSError, RuntimeError):
        if _has_cache_folder(function):
            native._cache = _Cache(function)
    return native


def compile_ahead(function: Any, warm_up: Callable[[], None]) -> None:
    """Have another process compile a function that is not in the cache, by calling `warm_up`.

    Numba compiles on one core, so this lets a first run use two. The function's first call waits
    for that process, and compiles by itself if that has failed.
    """
    cache = getattr(function, "_cache", None)
    if not isinstance(cache, _Cache) or function.signatures or cache.helper or cache.is_filled:
        return
    code = (
        "import sys; sys.path[:] = sys.argv[1:]; "
        f"import {warm_up.__module__} as module; module.{warm_up.__name__}()"
    )
    with contextlib.suppress(OSError):
        cache.helper = subprocess.Popen(
            [sys.executable, "-P", "-c", code, *map(str, sys.path)],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        atexit.register(cache.helper.wait)
        atexit.register(cache.helper.kill)


def _refuse_to_interpret(*_: Any) -> Any:
    raise InputError(
        "NUMBA_DISABLE_JIT is set, but jaxloc's kernels hold machine instructions, and run only "
        "when compiled. Unset it."
    )


def _has_cache_folder(function: Callable[..., Any]) -> bool:
    """Check that a cache folder exists. Otherwise Numba would create one named ~ right here."""
    beside = Path(function.__code__.co_filename).parent
    chosen = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    return bool(chosen or os.access(beside, os.W_OK) or cache_folder())


class _Cache(caching.FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stem = Path(self.cache_path, self._impl.filename_base)
        self._cache_file = _ChecksummedFiles(stem, _hash_sources(function.__module__))
        self.helper: subprocess.Popen | None = None  # See `compile_ahead`.

    @property
    def is_filled(self) -> bool:
        return self._cache_file.has_any()

    def load_overload(self, signature: Any, context: Any) -> Any:
        if self.helper:
            with contextlib.suppress(subprocess.TimeoutExpired):
                self.helper.wait(_SECONDS_FOR_A_HELPER)
        # Numba would first load all that it needs to compile, and running needs only this.
        rtsys.initialize(context)
        return self._load_overload(signature, context)

    def save_overload(self, signature: Any, code: Any) -> None:
        with contextlib.suppress(OSError, InputError):
            super().save_overload(signature, code)


class _ChecksummedFiles:
    """One file for each signature and processor, with no index that could become stale.

    Each file starts with a checksum of its content and of the sources that it was compiled from.
    """

    def __init__(self, stem: Path, source_hash: bytes) -> None:
        self._stem = stem
        self._source_hash = source_hash

    def has_any(self) -> bool:
        return any(map(self._read, self._stem.parent.glob(f"{self._stem.name}.*.nbc")))

    def load(self, key: object) -> Any:
        if not (content := self._read(self._path(key))):
            return None
        saved_key, code = pickle.loads(content)
        return code if saved_key == key else None

    def _read(self, path: Path) -> bytes | None:
        try:
            stored = path.read_bytes()
        except OSError:
            return None
        content = stored[_CHECKSUM_BYTES:]
        return content if stored[:_CHECKSUM_BYTES] == self._compute_checksum(content) else None

    def save(self, key: object, code: Any) -> None:
        content = serialize.dumps((key, code))
        write_atomically(self._path(key), self._compute_checksum(content) + content)

    def _compute_checksum(self, content: bytes) -> bytes:
        return hashlib.sha256(self._source_hash + content).digest()

    def _path(self, key: object) -> Path:
        digest = hashlib.sha256(repr(key).encode()).hexdigest()
        return Path(f"{self._stem}.{digest[:16]}.nbc")


def _hash_sources(module: str) -> bytes:
    """Hash all the source that can be compiled into a module: its own, and all that it imports."""
    package = module.partition(".")[0]
    sources = {}
    unread = [module]
    while unread:
        name = unread.pop()
        if name not in sources:
            sources[name] = Path(sys.modules[name].__file__ or "").read_text("utf-8")
            unread += _list_imports(sources[name], package)
    return hashlib.sha256(repr((numba.__version__, sorted(sources.items()))).encode()).digest()


def _list_imports(source: str, package: str) -> list[str]:
    """List the package's modules that the source imports at the top level."""
    names: list[str] = []
    for origin, listed in _IMPORT.findall(source):
        imported = re.findall(r"[\w.]+", listed)
        if origin:
            names += [origin, *(f"{origin}.{name}" for name in imported)]
        else:
            names += imported
    return [name for name in names if name.partition(".")[0] == package and name in sys.modules]
