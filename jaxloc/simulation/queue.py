"""The queue of waiting calls. It is a heap in an array, since the loop cannot allocate a list."""

from typing import Any, NamedTuple

import numpy as np

from jaxloc.problem.arrays import Ints
from jaxloc.simulation.positions import step

_CALL_BITS = 32  # A waiting call's key is its urgency, followed by this many bits of its number.


class Queue(NamedTuple):
    keys: Ints  # The least is first.
    length: Ints  # one number

    @classmethod
    def empty(cls, room: int) -> "Queue":
        return cls(np.zeros(room, np.int64), np.zeros(1, np.int64))


@step
def call_of(key: int) -> int:
    return key & (2**_CALL_BITS - 1)


@step
def push(queue: Any, call: int, urgency: int) -> None:
    key = (urgency << _CALL_BITS) | call
    place = queue.length[0]
    queue.length[0] += 1
    while place > 0 and queue.keys[(place - 1) // 2] > key:
        queue.keys[place] = queue.keys[(place - 1) // 2]
        place = (place - 1) // 2
    queue.keys[place] = key


@step
def drop_first(queue: Any) -> None:
    queue.length[0] -= 1
    length = queue.length[0]
    key = queue.keys[length]
    place = 0
    while 2 * place + 1 < length:
        child = 2 * place + 1
        if child + 1 < length and queue.keys[child + 1] < queue.keys[child]:
            child += 1
        if key <= queue.keys[child]:
            break
        queue.keys[place] = queue.keys[child]
        place = child
    queue.keys[place] = key
