"""Turns a scorecard into instances whose tallies give its margins, up to a constant."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from jaxloc.constraints.quotas import Layer
from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.contract import Target
from jaxloc.problem.instance import Instance
from jaxloc.problem.rewards import Reward
from jaxloc.replay.scorecard import Scorecard

_STEPS_OF_A_CHANCE = 200  # A model has so many quantiles.
_STRETCH = 4  # With noise, a trip this much longer than the limit is seldom in time.
_LONGEST_CURVE = 2**15  # seconds


def build_layers(scorecard: Scorecard) -> Iterator[Layer]:
    """Yield a layer for every cell's first measure, one for the second of any, and so on."""
    measures = scorecard.measures
    needs = (scorecard.weight > 0) @ np.eye(len(measures), dtype=bool)[scorecard.measure]
    # Shares come first, since a layer of those alone is the quickest to replay.
    order = np.argsort([target.is_mean for target in measures], kind="stable")
    turn = np.where(needs[:, order], needs[:, order].cumsum(1), 0)  # [cell, measure in order]
    cell = pd.Categorical.from_codes(scorecard.cell, range(len(needs)))
    by_cell = replace(scorecard.instance, zone=cell, tally_by_zone=True, weight=None, reward=None)
    worth = np.array([1 / _count_steps(target, by_cell) for target in scorecard.targets])
    coefficients = scorecard.weight * worth / np.where(scorecard.total > 0, scorecard.total, 1)

    for layer in range(1, turn.max() + 1):
        is_in = (turn == layer).any(1)
        measure = order[(turn == layer).argmax(1)]  # [cell]
        measure[~is_in] = measure[is_in][0]  # What those cells earn is not read.
        used, which = np.unique(measure, return_inverse=True)
        instance = _apply_measures(by_cell, [measures[at] for at in used], which[scorecard.cell])
        counts = is_in[:, None] & (measure[:, None] == scorecard.measure)
        yield Layer(instance, coefficients * counts)


def _count_steps(target: Target, instance: Instance) -> float:
    """Return the reward for each call that adds 1 to the target's margin."""
    if target.is_mean:
        return 60 * (target.minutes or 0)
    return _STEPS_OF_A_CHANCE if instance.noise else 1


def _apply_measures(instance: Instance, measures: list[Target], which: Ints) -> Instance:
    """Give each call the reward of its own measure."""
    noise = instance.noise
    promised = instance.promised()
    limits = [np.broadcast_to(target.seconds or promised, instance.n_calls) for target in measures]
    standard = np.stack(limits)[which, np.arange(len(which))].astype(np.int32)
    are_means = np.array([target.is_mean for target in measures])
    if not (noise or are_means.any()):
        return replace(instance, standard=standard)

    longest = max(_STRETCH * int(standard.max()), *(target.lost_seconds for target in measures))
    width = min(longest + 1, _LONGEST_CURVE)
    curves = np.vstack([_tabulate(instance, target, width) for target in measures])
    curve = which * len(noise.promised) + noise.kind if noise else which
    origin = np.zeros_like(standard) if noise else np.where(are_means[which], 0, standard)
    return instance.with_reward(Reward(np.rint(curves).astype(np.int32), curve, origin))


def _tabulate(instance: Instance, target: Target, width: int) -> Floats:
    """Return a measure's curves: one, or with noise, one for each kind of call."""

    def count_seconds_saved(seconds: Floats) -> Floats:
        return (target.lost_seconds - seconds).clip(0)

    noise = instance.within(target.seconds).noise
    if noise and target.is_mean:
        return noise.tabulate(count_seconds_saved, width)
    if noise:
        return _STEPS_OF_A_CHANCE * noise.tabulate_chances(width)
    seconds = np.arange(width, dtype=float)[None]
    return count_seconds_saved(seconds) if target.is_mean else (seconds == 0).astype(float)
