"""Checking output paths, and writing files atomically."""

import json
import os
import secrets
import shutil
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import platformdirs

from jaxloc.problem.errors import InputError

PathLike = str | os.PathLike[str]

_PAUSES = (0.01, 0.04, 0.15, 0.3, 0.5)  # seconds between attempts on a locked file


def cache_folder() -> Path | None:
    """Return the user's cache folder, or None if there is no home, as in some containers."""
    try:
        folder = Path(platformdirs.user_cache_dir("jaxloc"))
    except (OSError, RuntimeError, KeyError, ValueError):
        return None
    return folder if folder.is_absolute() else None


def check_outputs(outputs: Iterable[PathLike | None], inputs: Iterable[PathLike | None]) -> None:
    """Refuse, before any work is done, paths that cannot or must not be written."""
    sources = [path for path in inputs if path is not None]
    taken: set[Path] = set()
    for path in (Path(output) for output in outputs if output is not None):
        try:
            if _is_stream(path):
                continue
            if path.is_dir():
                raise InputError(f"Cannot write {path}: it is a folder. Add a file name.")
            if not path.resolve().parent.is_dir():
                raise InputError(f"Cannot write {path}: there is no folder {path.parent}. Make it.")
            _refuse_read_only(path)
            if any(is_same_file(path, source) for source in sources):
                raise InputError(f"Cannot write {path}: it is an input. Choose another name.")
            if path.resolve() in taken:
                raise InputError(f"Two outputs are both named {path}. Give each its own name.")
            taken.add(path.resolve())
            probe = _make_temporary_path(path.resolve())
            probe.touch(exist_ok=False)
            _retry_while_locked(probe.unlink)
        except (OSError, RuntimeError) as error:
            raise _write_error(path, error) from None


def is_same_file(one: PathLike, other: PathLike) -> bool:
    """Tell whether two paths name one file, which need not exist yet."""
    try:
        return Path(one).samefile(other)
    except (OSError, ValueError):
        return os.path.realpath(one) == os.path.realpath(other)


def write_atomically(path: PathLike, content: str | bytes) -> None:
    path, data = Path(path), content.encode() if isinstance(content, str) else content
    try:
        if _is_stream(path):
            path.write_bytes(data)
            return
        _refuse_read_only(path)
        target = path.resolve()
        temporary = _make_temporary_path(target)
        try:
            with temporary.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, temporary)
            _retry_while_locked(lambda: temporary.replace(target))
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise _write_error(path, error) from None


def write_json(path: PathLike, document: Any) -> None:
    write_atomically(path, as_json(document, indent=2) + "\n")


def as_json(document: Any, indent: int | None = None) -> str:
    return json.dumps(document, indent=indent, allow_nan=False, default=to_builtin)


def to_builtin(value: object) -> object:
    import numpy as np  # Not before --cores has set the limit on its threads.

    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise TypeError(f"{type(value).__name__} cannot be written as JSON")


def _retry_while_locked(change: Callable[[], object]) -> None:
    """Retry `change`, since on Windows a virus scanner or sync tool briefly locks a new file."""
    for pause in _PAUSES:
        try:
            change()
        except PermissionError:
            time.sleep(pause)
        else:
            return
    change()


def _refuse_read_only(path: Path) -> None:
    """Replacing a file needs only its folder's permission, so the system would not refuse."""
    if path.is_file() and not (path.stat().st_mode & 0o222 and os.access(path, os.W_OK)):
        raise InputError(f"Cannot write {path}: it is read-only. Choose another name.")


def _is_stream(path: Path) -> bool:
    """Tell whether this is a device or a pipe, which must be written to and never replaced."""
    return path.is_char_device() or path.is_fifo()


def _make_temporary_path(path: Path) -> Path:
    return path.with_name(f".jaxloc-{secrets.token_hex(6)}.tmp")


def _write_error(path: Path, error: Exception) -> InputError:
    reason = getattr(error, "strerror", None) or error
    return InputError(
        f"Cannot write {path}: {reason}. Close it if it is open, or choose another path."
    )
