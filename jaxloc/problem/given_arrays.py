"""Checks and converts the arrays that a user passes to `Instance.from_arrays`."""

import numpy as np
from numpy.typing import ArrayLike

from jaxloc.problem.arrays import Bools, Ints, as_integers, as_numbers, refuse
from jaxloc.problem.dispatch_order import NEAREST_FIRST, DispatchOrder
from jaxloc.problem.errors import InputError, number
from jaxloc.problem.rewards import MAX_REWARD, Reward
from jaxloc.problem.standards import Standard
from jaxloc.problem.travel import LONGEST, UNREACHABLE, GivenTimes

_DECIMALS = 6  # so that 0.1 * 6000 seconds is not rounded up to 601


def round_up_seconds(name: str, values: ArrayLike, *axes: str) -> Ints:
    array = as_numbers(name, values, *axes)
    if array.dtype.kind == "f":
        refuse(name, array, ~(np.abs(array.astype(float)) < 2**62), "a finite number of seconds")
        array = np.floor(array) + ((array % 1).astype(float).round(_DECIMALS) > 0)
    return as_integers(name, array, *axes)


def check_standard(standard: ArrayLike, calls: int) -> Standard:
    if not np.ndim(standard):
        single = standard.item() if isinstance(standard, np.ndarray) else standard
        return int(min(number("standard", single), UNREACHABLE - 1))
    each = as_numbers("standard", standard, "call").astype(float)
    if len(each) != calls:
        raise InputError(f"standard has {len(each)} entries. Give one, or one for each call.")
    refuse("standard", each, np.isnan(each), "a number of seconds")
    return np.floor(each).clip(-1, UNREACHABLE - 1).astype(np.int32)


def build_times_and_order(
    response: np.ndarray, turnaround: np.ndarray, preference: ArrayLike | None
) -> tuple[GivenTimes, DispatchOrder]:
    never = np.isnan(response) | np.isposinf(response)
    if preference is None:
        return _build_times(response, turnaround, never), NEAREST_FIRST
    given = _check_shape("preference", preference, response.shape)
    refuse("preference", given, np.isnan(given), "a number, or infinity for never")
    never |= np.isposinf(given)
    # Ranks keep the order of any numbers, however large or close together.
    costs = np.argsort(np.argsort(given, axis=1, kind="stable"), axis=1).astype(np.int32)
    costs[never] = UNREACHABLE
    return _build_times(response, turnaround, never), DispatchOrder(costs)


def build_reward(reward: ArrayLike, shape: tuple[int, ...]) -> Reward:
    table = as_integers("reward", _check_shape("reward", reward, shape), "call", "station")
    refuse("reward", table, table < 0, "0 or more. Add the same amount to all of them")
    refuse("reward", table, table > MAX_REWARD, f"at most {MAX_REWARD:,}. Use a larger unit")
    return Reward.of_table(table.astype(np.uint16))


def _check_shape(name: str, values: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
    array = as_numbers(name, values, "call", "station")
    if array.shape != shape:
        raise InputError(
            f"{name} has the shape {array.shape}, and response has {shape}. "
            "Give it a row for each call, and a column for each station."
        )
    return array


def _build_times(response: np.ndarray, turnaround: np.ndarray, never: Bools) -> GivenTimes:
    response = np.where(never, 0, response)
    refuse("response", response, response < 0, "0 seconds or more")
    response = round_up_seconds("response", response, "call", "station")
    refuse("response", response, response >= UNREACHABLE, "under 68 years, or infinity for never")
    # In floats, so that infinity and the narrowest integers can both be clipped.
    trip = np.where(never, 1, np.minimum(turnaround.astype(float), LONGEST))
    trip = round_up_seconds("turnaround", trip, "call", "station")
    refuse("turnaround", trip, trip < 1, "at least 1 second")
    return GivenTimes(
        np.where(never, UNREACHABLE, response.astype(np.int32)), trip.astype(np.int32)
    )
