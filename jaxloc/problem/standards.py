"""Whether a call is reached in time, and how urgent it is."""

import numpy as np

from jaxloc.problem.arrays import Bools, Floats, Ints

Standard = int | Ints
"""Seconds: one number for all calls, or one for each."""


def in_time(response: Ints | Floats, standard: Standard | Floats | float) -> Bools:
    """Return whether responses [call] or [call, station] meet the standard."""
    return (standard >= response.T).T


def select_standards(standard: Standard, calls: slice | Ints) -> Standard:
    return standard[calls] if np.ndim(standard) else standard  # type: ignore[index]


def rank_urgency(standard: Standard, weight: Floats | None = None) -> Ints | None:
    """Rank calls from 0 by shortest standard, then by greatest weight. None means all equal."""
    if not np.ndim(standard):
        return None
    rank = np.unique(standard, return_inverse=True)[1]
    if weight is not None:
        rank = rank * len(weight) + np.unique(-weight, return_inverse=True)[1]
    return rank.astype(np.min_scalar_type(rank.max())) if rank.any() else None
