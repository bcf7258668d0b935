"""Checks on the arrays that users hand in."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jaxloc.problem.errors import InputError

Ints = NDArray[np.integer[Any]]
Floats = NDArray[np.floating[Any]]
Bools = NDArray[np.bool_]


def numeric(name: str, values: ArrayLike, *axes: str) -> NDArray[Any]:
    """`values` as an array of numbers with the named axes."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} must be a rectangular array; its rows differ.") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold numbers, not {array.dtype} values.")
    if array.ndim != len(axes):
        raise InputError(f"{name} must have the shape [{', '.join(axes)}], not {array.shape}.")
    return array


def integers(name: str, values: ArrayLike, *axes: str) -> Ints:
    """As `numeric`, for whole numbers. Fractions are refused, never cut off."""
    array = numeric(name, values, *axes)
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


def blocks(rows: int, columns: int, cells: int = 2**21) -> list[slice]:
    """Slices that cut a table into pieces small enough to hold in memory."""
    step = max(1, cells // max(1, columns))
    return [slice(first, min(first + step, rows)) for first in range(0, rows, step)]


def padded(length: int, least: int = 1) -> int:
    """Rounded up to a power of two."""
    return max(least, 1 << (length - 1).bit_length())
