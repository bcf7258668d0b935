"""Whether a call is reached in time, and how urgent it is."""

import numpy as np

from jaxloc.problem.arrays import Bools, Floats, Ints

Standard = int | Ints
"""Seconds: one number for all calls, or one for each."""


def in_time(response: Ints | Floats, standard: Standard | Floats | float) -> Bools:
    """`response` is [call], or [call, station]."""
    return (standard >= response.T).T


def standards_of(standard: Standard, calls: slice | Ints) -> Standard:
    return standard[calls] if np.ndim(standard) else standard  # type: ignore[index]


def rank_urgency(standard: Standard, weight: Floats | None = None) -> Ints | None:
    """0 for the shortest standard, and of those for the greatest weight. None if all are alike."""
    if not np.ndim(standard):
        return None
    rank = np.unique(standard, return_inverse=True)[1]
    if weight is not None:
        rank = rank * len(weight) + np.unique(-weight, return_inverse=True)[1]
    return rank.astype(np.min_scalar_type(rank.max())) if rank.any() else None
