"""The one rule that says whether a call is reached in time."""

import numpy as np

from jaxloc.problem.arrays import Bools, Floats, Ints

Standard = int | Ints
"""Seconds: one number for all calls, or one for each."""


def in_time(response: Ints | Floats, standard: Standard | Floats | float) -> Bools:
    """`response` is [call], or [call, station]."""
    return (standard >= response.T).T


def standards_of(standard: Standard, calls: slice | Ints) -> Standard:
    return standard[calls] if np.ndim(standard) else standard  # type: ignore[index]
