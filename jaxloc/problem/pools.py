"""Kinds of unit and districts, as a dispatch order.

A *pool* is the units of one kind at one station. The kernels and the event loop know neither kinds
nor districts. They replay `Instance.by_pool`, whose stations are the pools, and whose places are
*cases*: a place together with the rule and the zone of a call there.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from jaxloc.problem.arrays import Ints
from jaxloc.problem.dispatch_order import NEAREST_FIRST, DispatchOrder
from jaxloc.problem.travel import ALL, UNREACHABLE, Columns, Legs, Travel


@dataclass(frozen=True, eq=False)
class Sending:
    """`--send` and `--districts`, for one log's priorities, zones and stations."""

    send: str | None
    districts: float | None  # minutes
    kinds: tuple[str, ...]  # empty if all units are alike
    rule: Ints  # [priority]
    farther: Ints  # [rule, kind], in seconds; UNREACHABLE for a kind that may not go
    turn: Ints  # [rule, kind]: which goes first, if they tie at one station
    station_zone: Ints  # [station], numbered like the calls' zones; all 0 without districts

    @property
    def width(self) -> int:
        """The number of pools at a station."""
        return self.turn.shape[1]


class Cases(NamedTuple):
    place: Ints
    rule: Ints
    zone: Ints


@dataclass(frozen=True, eq=False, kw_only=True)
class PoolOrder(DispatchOrder):
    """Its methods take cases for places, and pools for stations."""

    sending: Sending
    cases: Cases

    @classmethod
    def of(cls, sending: Sending, of_calls: Cases) -> tuple["PoolOrder", Ints]:
        """Return the order for some calls, and the number of each one's case."""
        shape = [int(column.max()) + 1 for column in of_calls]
        keys, case = np.unique(np.ravel_multi_index(of_calls, shape), return_inverse=True)
        order = cls(sending=sending, cases=Cases(*np.unravel_index(keys, shape)))
        return order, case.astype(np.int32)

    @property
    def is_nearest_first(self) -> bool:
        return False

    def split(self, pools: Columns) -> tuple[Ints, Ints]:
        """Return each pool's station and kind."""
        sending = self.sending
        return np.divmod(np.arange(len(sending.station_zone) * sending.width)[pools], sending.width)

    def cost(self, places: Ints, response: Ints, stations: Columns = ALL) -> Ints:
        sending, (station, kind) = self.sending, self.split(stations)
        farther = (sending.farther % UNREACHABLE)[:, kind][self.cases.rule[places]]
        if sending.districts:
            is_outside = self.cases.zone[places, None] != sending.station_zone[station]
            farther += is_outside * np.int32(round(60 * sending.districts))
        return np.where(response == UNREACHABLE, response, response + farther)

    def sort_stations(self, places: Ints, response: Ints) -> Ints:
        in_turn = self.list_turns()[self.cases.rule[places]]
        cost = np.take_along_axis(self.cost(places, response), in_turn, axis=1)
        return np.take_along_axis(in_turn, NEAREST_FIRST.sort_stations(places, cost), axis=1)

    def list_turns(self) -> Ints:
        """Return the pools [rule, turn], in the order that settles a tie."""
        station, kind = self.split(ALL)
        return np.argsort(station * self.sending.width + self.sending.turn[:, kind], axis=1)

    def widen(self, travel: Travel) -> "PoolTravel":
        """Return the times by case and pool. It is kept, since the kernels' tables belong to it."""
        return self._travels.setdefault(travel, PoolTravel(travel, self))

    @cached_property
    def _travels(self) -> dict[Travel, "PoolTravel"]:
        return {}


@dataclass(frozen=True, eq=False)
class PoolTravel(Travel):
    """A pool has its station's times, but cannot reach a call that its kind may not serve."""

    by_station: Travel
    order: PoolOrder

    def times(self, places: Ints, stations: Columns = ALL) -> tuple[Ints, Ints]:
        return self._spread(self.by_station.times, places, stations)

    def legs(self, places: Ints, stations: Columns = ALL) -> Legs:
        return Legs(*self._spread(self.by_station.legs, places, stations))

    def _spread(
        self, find: Callable[[Ints, Columns], tuple[Ints, Ints]], cases: Ints, pools: Columns
    ) -> tuple[Ints, Ints]:
        order = self.order
        station, kind = order.split(pools)
        distinct, which = np.unique(station, return_inverse=True)
        response, rest = (each[:, which] for each in find(order.cases.place[cases], distinct))
        response[(order.sending.farther == UNREACHABLE)[:, kind][order.cases.rule[cases]]] = (
            UNREACHABLE
        )
        return response, rest
