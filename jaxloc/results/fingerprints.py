"""Hashes that identify the inputs and settings of a checkpoint, a study's results, or a process.

The fields of format 1, which are listed here, are always hashed. Any other field is hashed with its
name, and only when it is not at its default. Adding a field therefore leaves every saved file
valid, but changing a default does not.
"""

import dataclasses
import hashlib
from typing import Any, NamedTuple

import numpy as np

from jaxloc.files import as_json

_ALWAYS_COVERED = {
    "GivenTimes": "response trip",
    "StraightLines": "delay slowdown places stations seconds_per_km",
    "Routed": "delay slowdown seconds",
    "TravelModel": "speed detour delay service",
    "Standards": "standard",
    "SearchOptions": "seed time_limit resample growth",
    "VNS": "patience largest_shake whole_neighbourhood racing",
    "Decomposition": "iterations gap constraint step step_size subproblems "
    "subproblem_search polish",
    "Exact": "max_hours",
    "MCLP": "cell_km",
    "BACOP2": "cell_km theta",
    "MALP2": "cell_km reliability load",
    "MEXCLP": "cell_km busy_fraction",
}
# These change how a result is computed, and not what it is.
_NEVER_COVERED = {("SearchOptions", "kernel")}


class HashedFields(NamedTuple):
    always: dict[str, Any]  # in their order
    changed: dict[str, Any]  # the other fields, where they are not at their defaults


def serialise_settings(options: Any) -> Any:
    """Return the hashed fields of some options, ready for JSON."""
    if dataclasses.is_dataclass(options):
        always, changed = _select_fields(options)
        return {name: serialise_settings(value) for name, value in (always | changed).items()}
    is_custom = not isinstance(options, dict) and (callable(options) or hasattr(options, "update"))
    return "custom" if is_custom else options


def digest(*parts: Any) -> str:
    """Hash arrays, dataclasses and JSON values, with the same result on every machine."""
    hashed = hashlib.sha256()
    for part in parts:
        if dataclasses.is_dataclass(part):
            part = _select_fields(part)
        if isinstance(part, HashedFields):
            named = (item for pair in sorted(part.changed.items()) for item in pair)
            hashed.update(digest(*part.always.values(), *named).encode())
        elif isinstance(part, np.ndarray):
            wide = np.ascontiguousarray(part, "<f8" if part.dtype.kind == "f" else "<i8")
            hashed.update(str(part.shape).encode() + hashlib.sha256(wide.data).digest())
        else:
            hashed.update(as_json(part).encode() + b"\n")
    return hashed.hexdigest()


def _select_fields(value: Any) -> HashedFields:
    known = (_ALWAYS_COVERED.get(kind.__name__) for kind in type(value).__mro__)
    always = {name: getattr(value, name) for name in next(filter(None, known), "").split()}
    changed = {}
    for field in dataclasses.fields(value):
        if (type(value).__name__, field.name) in _NEVER_COVERED:
            continue
        given = getattr(value, field.name)
        if field.name not in always and (isinstance(given, np.ndarray) or given != field.default):
            changed[field.name] = given
    return HashedFields(always, changed)
