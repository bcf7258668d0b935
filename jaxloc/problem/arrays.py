"""Array types, checks on the arrays that users pass in, and helpers for sizes."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jaxloc.problem.errors import InputError

Ints = NDArray[np.integer[Any]]
Floats = NDArray[np.floating[Any]]
Bools = NDArray[np.bool_]


def as_numbers(name: str, values: ArrayLike, *axes: str) -> NDArray[Any]:
    """Convert `values` to an array of numbers with the named axes, or raise an error."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} must be a rectangular array; its rows differ.") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold numbers, not {array.dtype} values.")
    if array.ndim != len(axes):
        raise InputError(f"{name} must have the shape [{', '.join(axes)}], not {array.shape}.")
    return array


def as_integers(name: str, values: ArrayLike, *axes: str) -> Ints:
    """Like `as_numbers`, but for whole numbers. Fractions are refused rather than truncated."""
    array = as_numbers(name, values, *axes)
    if array.dtype.kind == "i":
        return array
    with np.errstate(invalid="ignore"):
        whole = array.astype(np.int64)
    refuse(name, array, (whole != array) | ((whole < 0) & (array > 0)), "a whole number")
    return whole


def refuse(name: str, array: NDArray[Any], wrong: Bools, wanted: str) -> None:
    """Raise an error that points at the first wrong entry, if there is one."""
    if wrong.any():
        at = np.unravel_index(wrong.argmax(), wrong.shape)
        index = ", ".join(map(str, at))
        raise InputError(f"{name}[{index}] is {array[at]}, but must be {wanted}.")


def split_into_blocks(rows: int, columns: int, cells: int = 2**21) -> list[slice]:
    """Return slices that cut a table's rows into blocks small enough to hold in memory."""
    step = max(1, cells // max(1, columns))
    return [slice(first, min(first + step, rows)) for first in range(0, rows, step)]


def next_power_of_two(length: int, least: int = 1) -> int:
    """Round a length up to a power of two."""
    return max(least, 1 << (length - 1).bit_length())


def count_earlier(values: Ints) -> Ints:
    """Count, for each entry, how many earlier entries are equal to it."""
    grouped = np.argsort(values, kind="stable")
    first_of_its_kind = np.searchsorted(values[grouped], values[grouped])
    times = np.zeros(len(values), np.int64)
    times[grouped] = np.arange(len(values)) - first_of_its_kind
    return times
