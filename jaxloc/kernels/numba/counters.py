"""Bit-sliced counters: a run of vectors that holds one binary number for each of 512 plans.

`first` is the position of a counter's lowest plane. The steps are inlined, so that vectors stay in
their registers.
"""

from typing import Any

import numba
import numpy as np

from jaxloc.kernels.bitsliced.tiles import WORD
from jaxloc.kernels.numba.vectors import LANES, add_where, at, broadcast, load, store
from jaxloc.problem.arrays import Ints

WORDS = LANES // WORD  # in a vector, which is also a line of the cache
ALL, NONE = -1, 0  # of the plans, for `broadcast`

_LINE_BYTES = LANES // 8

step = numba.njit(inline="always")


@step
def allocate_vectors(count: int) -> Any:
    """Allocate this many vectors, each aligned to a cache line."""
    words = np.empty((count + 1) * WORDS, np.int32)
    bytes_to_a_line = -words.ctypes.data % _LINE_BYTES
    return words[bytes_to_a_line // words.itemsize :]


@step
def above_zero(counters: Any, first: int, planes: int) -> Any:
    """Return the mask of the plans in which the counter is not 0."""
    plans = broadcast(NONE)
    for plane in range(planes):
        plans = plans | load(counters, first + plane)
    return plans


@step
def add_one(counters: Any, first: int, planes: int, plans: Any) -> None:
    carry = plans
    for plane in range(planes):
        bits = load(counters, first + plane)
        store(counters, first + plane, bits ^ carry)
        carry = carry & bits


@step
def subtract_one(counters: Any, first: int, planes: int, plans: Any) -> None:
    borrow = plans
    for plane in range(planes):
        bits = load(counters, first + plane) ^ borrow
        store(counters, first + plane, bits)
        borrow = borrow & bits


@step
def set_where(counter: Any, planes: int, plans: Any, value: int) -> None:
    """Give the counter a value in these plans, where it must be 0."""
    for plane in range(planes):
        store(counter, plane, load(counter, plane) | (plans & broadcast(-((value >> plane) & 1))))


@step
def move_into(counters: Any, first: int, planes: int, other: Any) -> Any:
    """Add another counter, and clear that one. Return the plans in which the sum carries."""
    carry = broadcast(NONE)
    for plane in range(planes):
        bits, added = load(counters, first + plane), load(other, plane)
        store(other, plane, broadcast(NONE))
        store(counters, first + plane, bits ^ added ^ carry)
        carry = (bits & added) | (carry & (bits ^ added))
    return carry


@step
def empty_plane(counters: Any, plane: int, totals: Ints, row: int, worth: int) -> None:
    """Add `worth` to a row of the totals [row, plan] where the plane is set, and clear it."""
    for word in range(WORDS):
        plans = at(counters, plane * WORDS + word)
        half = 2 * (row * WORDS + word)  # `add_where` takes half a word of plans.
        add_where(totals, half, plans, worth)
        add_where(totals, half + 1, plans >> (WORD // 2), worth)
    store(counters, plane, broadcast(NONE))
