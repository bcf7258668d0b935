"""Applying a what-if to an instance. `--what-if`, `--growth` and the stress table all use this."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxloc.problem.arrays import Bools, Floats, Ints
from jaxloc.problem.errors import InputError
from jaxloc.problem.instance import Instance
from jaxloc.problem.travel import Driving
from jaxloc.problem.what_if import WhatIf
from jaxloc.scenarios.dates import DAY

_JITTER_SECONDS = 1800


class Copies(NamedTuple):
    """The calls of the changed instance."""

    call: Ints  # the logged call that each one is, or is a copy of
    shift: Ints  # how many seconds later it arrives; 0 for a logged call


def change_travel(travel: Driving, what_if: WhatIf, instead_of: WhatIf) -> Driving:
    """Return the travel times under a change. They must be under `instead_of` now."""
    if (what_if.drive, what_if.delay) == (instead_of.drive, instead_of.delay):
        return travel
    delay = travel.delay - round(60 * instead_of.delay) + round(60 * what_if.delay)
    return replace(travel, delay=delay, slowdown=travel.slowdown / instead_of.drive * what_if.drive)


def compute_extra_service(what_if: WhatIf, transported: Bools) -> Ints:
    return np.rint(60 * (what_if.service + what_if.hospital * transported)).astype(np.int32)


def change_times(logged: Instance, what_if: WhatIf, transported: Bools) -> Instance:
    """Change the service times. The instance's travel must already be under the change."""
    service = (logged.service + compute_extra_service(what_if, transported)).clip(1)
    noise = logged.noise
    if noise and what_if.delay:  # Noise scales the whole response, but must not scale the change.
        noise = replace(noise, offset=noise.offset - (noise.factor - 1) * round(60 * what_if.delay))
    return replace(logged, service=service, noise=noise)


def change_demand(logged: Instance, local: Ints, copies: Copies, daily: bool) -> Instance:
    """Replace the calls, whose clock times are `local`. With `daily`, each day is a scenario."""
    arrival = logged.arrival[copies.call] + copies.shift
    if not daily:
        return logged.in_one_scenario(copies.call, arrival)
    day = (local[copies.call] + copies.shift) // DAY
    order = np.lexsort((arrival, day))
    labels, firsts = np.unique(day[order], return_index=True)
    return logged.copy_calls(
        copies.call[order], arrival[order], np.append(firsts, len(order)), labels
    )


def draw_calls(logged: Instance, local: Ints, what_if: WhatIf, seed: int) -> Copies:
    """Drop calls at random, or add copies of them on like days of the same period.

    With one seed, the calls that a small rise copies are among those that a larger one does.
    """
    rng = np.random.default_rng([seed, 5])
    by_time = np.argsort(logged.arrival, kind="stable")  # the same with or without daily scenarios
    turn = rng.permutation(by_time)
    factor = _list_factors(logged, what_if)[turn]
    kept, copied = [], []
    for each in np.unique(factor):
        own = turn[factor == each]
        taken = np.resize(own, round(each * len(own)))
        kept.append(taken[: len(own)])
        copied.append(taken[len(own) :])
    real, synthetic = np.sort(np.concatenate(kept)), np.concatenate(copied)
    if not len(real):
        raise InputError("--what-if leaves no calls in this period. Give a smaller fall.")
    shift = _draw_shifts(local, local - logged.arrival, synthetic, rng)
    return Copies(np.append(real, synthetic), np.append(np.zeros_like(real), shift))


def draw_calls_for_stress(logged: Instance, local: Ints, what_if: WhatIf) -> Copies:
    """Add copies on any day. Released stress tables were drawn so, and must keep their counts."""
    rng, count = np.random.default_rng(0), round((what_if.calls - 1) * logged.n_calls)
    day = local // DAY
    copied = rng.integers(logged.n_calls, size=count)
    shift = (rng.choice(day, count) - day[copied]) * DAY
    shift += rng.integers(-_JITTER_SECONDS, _JITTER_SECONDS, count)
    return Copies(np.append(np.arange(logged.n_calls), copied), np.append(0 * day, shift))


def _list_factors(logged: Instance, what_if: WhatIf) -> Floats:
    factor = np.full(logged.n_calls, what_if.calls)
    for name, own in what_if.zones:
        factor[logged.zone == name] *= own
    return factor


def _draw_shifts(local: Ints, utc_offset: Ints, copied: Ints, rng: np.random.Generator) -> Ints:
    """Move each copy to about the same hour of another day: the same weekday, if there is one.

    A busy day gets more copies. None crosses a change of the clocks, which would alter its hour.
    """
    day, second = np.divmod(local, DAY)
    new_day = day[copied]
    for kind in (utc_offset, utc_offset * 7 + day % 7):  # The later rule wins wherever it can.
        for each, members in pd.Series(copied).groupby(kind[copied]).indices.items():
            pool, own_day = np.sort(day[kind == each]), day[copied[members]]
            first, end = (np.searchsorted(pool, own_day, side) for side in ("left", "right"))
            if pool[0] != pool[-1]:
                at = rng.integers(len(pool) - (end - first))
                new_day[members] = pool[np.where(at < first, at, at + end - first)]
    jitter = rng.integers(1, _JITTER_SECONDS, len(copied)) * rng.choice([-1, 1], len(copied))
    return new_day * DAY + (second[copied] + jitter) % DAY - local[copied]
