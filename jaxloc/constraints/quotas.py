"""Targets in the form that the kernels can check: margins that are linear in their tallies."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jaxloc.problem.arrays import Floats
from jaxloc.problem.instance import Instance

STEPS = 10**5  # in a shortfall of 1, which is a hundred percentage points


class Layer(NamedTuple):
    """One replay by a kernel. A call that counts in two ways needs two."""

    instance: Instance
    coefficients: Floats  # [group, target]: what a tally adds to each margin


@dataclass(frozen=True, eq=False)
class Quotas:
    """A target is met if its margin is 0 or more.

    Checking that takes a replay, so it cannot be a linear `Constraint`. It is a penalty in the
    objective instead, and only the `vns` method supports it.
    """

    layers: tuple[Layer, ...]
    base: Floats  # [target]: the margin if all the tallies are 0
    weight: Floats  # [target]: how much its shortfall counts


def sum_shortfalls(margins: Floats, weight: Floats) -> Floats:
    """Total the shortfalls [..., target], in whole steps so that rounding cannot decide a tie."""
    return np.ceil(((-margins).clip(0) * weight).sum(-1) * STEPS)
