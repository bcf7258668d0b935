"""The file from which a killed search goes on, to the plan that it would have reached anyway."""

import dataclasses
import hashlib
import json
import time
from pathlib import Path
from typing import Any

import numpy as np

from jaxloc.files import PathLike, as_json, check_outputs, write_atomically
from jaxloc.problem.errors import InputError
from jaxloc.replay import cluster

FORMAT = 1

_SECONDS_BETWEEN_WRITES = 1.0


class Checkpoint:
    def __init__(self, path: PathLike, fingerprint: str) -> None:
        self._path, self._fingerprint = Path(path), fingerprint
        self._pending: str | None = None
        self._written = -np.inf
        check_outputs([path], [])

    def read(self) -> dict[str, Any] | None:
        """The saved state, or None if there is no file yet."""
        content = cluster.agree(self._path.read_bytes() if self._path.is_file() else None)
        if content is None:
            return None
        mend = "Delete it, or name another file."
        try:
            saved = json.loads(content)
            version, fingerprint = saved["format"], saved["checkpoint_of"]
            if version != FORMAT:
                raise InputError(f"{self._path} has checkpoint format {version}. Upgrade jaxloc.")
            intact = saved["state_digest"] == digest(as_json(saved["state"]))
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, RecursionError):
            intact = False
        if not intact:
            raise InputError(f"{self._path} is not a checkpoint, or is damaged. {mend}")
        if fingerprint != self._fingerprint:
            raise InputError(f"{self._path} is a checkpoint of other inputs or settings. {mend}")
        return saved["state"]

    def keep(self, state: dict[str, Any]) -> None:
        self._pending = as_json(state)
        if time.monotonic() - self._written >= _SECONDS_BETWEEN_WRITES:
            self.flush()

    def flush(self) -> None:
        if self._pending is not None and cluster.is_first():
            head = {
                "format": FORMAT,
                "checkpoint_of": self._fingerprint,
                "state_digest": digest(self._pending),
            }
            write_atomically(self._path, as_json(head | {"state": json.loads(self._pending)}))
        self._pending, self._written = None, time.monotonic()


def digest(*parts: Any) -> str:
    """A hash of arrays, dataclasses and JSON values that is the same on every machine."""
    hashed = hashlib.sha256()
    for part in parts:
        if dataclasses.is_dataclass(part):
            fields = (getattr(part, field.name) for field in dataclasses.fields(part))
            hashed.update(digest(*fields).encode())
        elif isinstance(part, np.ndarray):
            wide = np.ascontiguousarray(part, "<f8" if part.dtype.kind == "f" else "<i8")
            hashed.update(str(part.shape).encode() + hashlib.sha256(wide.data).digest())
        else:
            hashed.update(as_json(part).encode() + b"\n")
    return hashed.hexdigest()
