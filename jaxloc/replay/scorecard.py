"""Measures targets on the calls of one instance."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from jaxloc.problem.arrays import Bools, Floats, Ints
from jaxloc.problem.contract import Contract, Target
from jaxloc.problem.instance import Instance
from jaxloc.problem.travel import UNREACHABLE

ROUNDING = 1e-9


class Scorecard:
    """A *cell* is the calls that no target tells apart, and a *measure* is what targets average.

    A target's *value* is a share, or a mean in minutes. Its *margin* is how far that is on the
    right side: a share of the calls, or of the minutes allowed. With no calls, the value is NaN and
    the margin infinite.
    """

    def __init__(
        self, instance: Instance, targets: Contract, zone: pd.Categorical | None = None
    ) -> None:
        self.instance = instance
        self.targets = targets
        by_zone = any(target.zones for target in targets)
        by_priority = any(target.priorities or target.is_weighted for target in targets)
        zones, in_zone = _split(instance.zone if zone is None else zone, by_zone, instance.n_calls)
        priorities, has_priority = _split(instance.priority, by_priority, instance.n_calls)
        cells, self.cell = np.unique(in_zone * len(priorities) + has_priority, return_inverse=True)

        weights = np.ones(len(priorities)) if instance.weight is None else instance.weight
        self.weight = np.zeros((len(cells), len(targets)))  # of a call [cell, target]; 0 if not its
        for row, target in enumerate(targets):
            applies = target.applies_to(zones, priorities) * (weights if target.is_weighted else 1)
            self.weight[:, row] = applies.ravel()[cells]
        self.total = np.bincount(self.cell) @ self.weight  # [target]

        keys = [(target.is_mean, target.seconds) for target in targets]
        first_of = {key: targets[keys.index(key)] for key in dict.fromkeys(keys)}
        self.measures = list(first_of.values())  # a target of each
        self.measure = np.array([list(first_of).index(key) for key in keys], int)  # [target]

    @cached_property
    def _limits(self) -> tuple[Bools, Floats]:
        are_means = np.array([target.is_mean for target in self.targets], bool)
        limits = [target.minutes if target.is_mean else target.share for target in self.targets]
        return are_means, np.array(limits, float)

    @cached_property
    def _parts(self) -> list[tuple[Target, Ints, Instance]]:
        """Each measure, with only the calls that need it."""
        parts: list[tuple[Target, Ints, Instance]] = []
        for at, target in enumerate(self.measures):
            is_needed = self.weight[:, self.measure == at].sum(1) > 0
            calls = np.flatnonzero(is_needed[self.cell])
            instance = self.instance.within(target.seconds)
            starts, labels = np.array([0, len(calls)]), np.zeros(1, np.int64)
            own = instance.copy_calls(calls, instance.arrival[calls], starts, labels)
            parts.append((target if target.is_mean else replace(target, minutes=None), calls, own))
        return parts

    def select(self, row: int) -> Bools:
        """Mark the calls of one target."""
        return self.weight[self.cell, row] > 0

    def measure_calls(self, response: Ints, wait: Ints | int = 0) -> Iterator[Floats]:
        """For each measure, yield each call's chance of being in time, or its mean minutes."""
        for target in self.measures:
            yield measure_calls(self.instance, target, response, wait)

    def values(self, response: Ints, wait: Ints | int = 0) -> Floats:
        by_cell = np.zeros((len(self.measures), len(self.weight)))
        for at, (target, calls, instance) in enumerate(self._parts):
            own = measure_calls(
                instance, target, response[calls], np.broadcast_to(wait, len(response))[calls]
            )
            by_cell[at] = np.bincount(self.cell[calls], own, len(self.weight))
        sums = (by_cell[self.measure].T * self.weight).sum(0)
        return sums / np.where(self.total > 0, self.total, np.nan)

    def margins(self, values: Floats) -> Floats:
        are_means, limits = self._limits
        margins = values - limits
        margins[are_means] /= -limits[are_means]
        return np.nan_to_num(margins + ROUNDING, nan=np.inf)


def measure_calls(instance: Instance, target: Target, response: Ints, wait: Ints | int) -> Floats:
    if not target.is_mean:
        return instance.within(target.seconds).chance_in_time(response, wait)
    seconds = wait + instance.noise.mean(response - wait) if instance.noise else response
    return np.where(response < UNREACHABLE, seconds, target.lost_seconds) / 60


def _split(labels: pd.Categorical | None, is_needed: bool, calls: int) -> tuple[list[str], Ints]:
    if labels is None or not is_needed:
        return [""], np.zeros(calls, np.int64)
    return list(labels.categories), labels.codes.astype(np.int64)
