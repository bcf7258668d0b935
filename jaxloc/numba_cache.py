"""Compiling a function with Numba, once for each machine.

Numba's own cache looks only at the file that defines a function, and trusts what it reads. So it
would run old code after an upgrade, and damaged code after a crash. Its files are replaced here.
"""

import contextlib
import hashlib
import os
import pickle
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize

from jaxloc.files import cache_folder, write_atomically
from jaxloc.problem.errors import InputError

_IMPORT = re.compile(r"^(?:from (\S+) )?import (\([^)]*\)|.*)", re.MULTILINE)
_SEAL_BYTES = hashlib.sha256().digest_size


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """It runs without the GIL, so threads can share the cores."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return _refuse_to_interpret
    native: Any = numba.njit(function, nogil=True)
    # With nowhere to keep it, a run only starts more slowly.
    with contextlib.suppress(OSError, RuntimeError):
        if _has_a_place(function):
            native._cache = _Cache(function)
    return native


def _refuse_to_interpret(*_: Any) -> Any:
    raise InputError(
        "NUMBA_DISABLE_JIT is set, but jaxloc's kernels hold machine instructions, and run only "
        "when compiled. Unset it."
    )


def _has_a_place(function: Callable[..., Any]) -> bool:
    """Failing all of these, Numba would make a folder named ~ in the working one."""
    beside = Path(function.__code__.co_filename).parent
    chosen = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    return bool(chosen or os.access(beside, os.W_OK) or cache_folder())


class _Cache(caching.FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stem = Path(self.cache_path, self._impl.filename_base)
        self._cache_file = _SealedFiles(stem, _stamp(function.__module__))

    def save_overload(self, signature: Any, code: Any) -> None:
        with contextlib.suppress(OSError, InputError):
            super().save_overload(signature, code)


class _SealedFiles:
    """A file for each signature and processor, and no index that could fall out of step.

    Each starts with its seal: a hash of its content, and of the sources that it was made from.
    """

    def __init__(self, stem: Path, stamp: bytes) -> None:
        self._stem = stem
        self._stamp = stamp

    def load(self, key: object) -> Any:
        try:
            sealed = self._path(key).read_bytes()
        except OSError:
            return None
        content = sealed[_SEAL_BYTES:]
        if sealed[:_SEAL_BYTES] != self._seal(content):
            return None
        saved_key, code = pickle.loads(content)
        return code if saved_key == key else None

    def save(self, key: object, code: Any) -> None:
        content = serialize.dumps((key, code))
        write_atomically(self._path(key), self._seal(content) + content)

    def _seal(self, content: bytes) -> bytes:
        return hashlib.sha256(self._stamp + content).digest()

    def _path(self, key: object) -> Path:
        digest = hashlib.sha256(repr(key).encode()).hexdigest()
        return Path(f"{self._stem}.{digest[:16]}.nbc")


def _stamp(module: str) -> bytes:
    """A hash of all that can be compiled into its functions: it, and its imports in turn."""
    package = module.partition(".")[0]
    sources = {}
    unread = [module]
    while unread:
        name = unread.pop()
        if name not in sources:
            sources[name] = Path(sys.modules[name].__file__ or "").read_text("utf-8")
            unread += _imports(sources[name], package)
    return hashlib.sha256(repr((numba.__version__, sorted(sources.items()))).encode()).digest()


def _imports(source: str, package: str) -> list[str]:
    """The modules of the package that the source imports at its top."""
    names: list[str] = []
    for origin, listed in _IMPORT.findall(source):
        imported = re.findall(r"[\w.]+", listed)
        if origin:
            names += [origin, *(f"{origin}.{name}" for name in imported)]
        else:
            names += imported
    return [name for name in names if name.partition(".")[0] == package and name in sys.modules]
