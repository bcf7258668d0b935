"""The actions that the browser may request. Any other is refused, and none names a file."""

from typing import Annotated, Literal

import msgspec
import numpy as np
from msgspec import Meta, Struct

from jaxloc.analysis.demand_grid import find_grid_origin
from jaxloc.inputs.new_sites import require_routing
from jaxloc.page.searches import NextMove, Optimisation
from jaxloc.page.workspace import Workspace
from jaxloc.problem.errors import InputError
from jaxloc.problem.plans import MAX_FLEET
from jaxloc.problem.travel import from_flat_km

Name = Annotated[str, Meta(max_length=40)]
Metres = Annotated[float, Meta(ge=-2e7, le=2e7)]


class _Action(Struct, tag_field="action", tag=str.lower, forbid_unknown_fields=True):
    def apply(self, workspace: Workspace) -> None:
        raise NotImplementedError


class Place(Struct, forbid_unknown_fields=True):
    """A point on the map, in metres from its origin."""

    east: Metres
    north: Metres


class Position(Struct, forbid_unknown_fields=True):
    latitude: Annotated[float, Meta(ge=-90, le=90)]
    longitude: Annotated[float, Meta(ge=-180, le=180)]


class Move(_Action):
    """A move to a station, a place or a position. With none of these, it is a removal."""

    source: str | None = None
    target: str | None = None
    place: Place | None = None
    position: Position | None = None
    shift: str | None = None
    kind: str | None = None

    def apply(self, workspace: Workspace) -> None:
        if [self.target, self.place, self.position].count(None) < 2:
            raise InputError("A move has one target. Give a station, a place or a position.")
        workspace.move(self.source, self.target, self.shift, self._find_point(workspace), self.kind)

    def _find_point(self, workspace: Workspace) -> tuple[float, float] | None:
        if self.position:
            return self.position.latitude, self.position.longitude
        if not self.place:
            return None
        log = workspace.city.scenarios.log
        require_routing(log)
        km = np.array([[self.place.east, self.place.north]]) / 1000
        latitude, longitude = from_flat_km(km, find_grid_origin(log.stations))[0].tolist()
        return latitude, (longitude + 180) % 360 - 180


class Rank(_Action):
    station: str
    rank: Annotated[int, Meta(ge=1)]
    to: Annotated[int, Meta(ge=1)]

    def apply(self, workspace: Workspace) -> None:
        workspace.rank(self.station, self.rank, self.to)


class Undo(_Action):
    def apply(self, workspace: Workspace) -> None:
        workspace.undo()


class Redo(_Action):
    def apply(self, workspace: Workspace) -> None:
        workspace.redo()


class Pin(_Action):
    station: str
    pinned: bool

    def apply(self, workspace: Workspace) -> None:
        workspace.pin(self.station, self.pinned)


class Keep(_Action):
    name: Name

    def apply(self, workspace: Workspace) -> None:
        workspace.keep(self.name)


class Open(_Action):
    name: Name | None = None

    def apply(self, workspace: Workspace) -> None:
        workspace.open(self.name)


class Delete(_Action):
    name: Name

    def apply(self, workspace: Workspace) -> None:
        workspace.delete(self.name)


class Today(_Action):
    def apply(self, workspace: Workspace) -> None:
        workspace.take_as_today()


class Look(_Action):
    period: Literal["train", "test"]

    def apply(self, workspace: Workspace) -> None:
        workspace.look_at(self.period)


class WhatIf(_Action):
    changes: Annotated[list[Annotated[str, Meta(max_length=200)]], Meta(max_length=50)]

    def apply(self, workspace: Workspace) -> None:
        workspace.set_what_if(self.changes)


class Suggest(_Action):
    def apply(self, workspace: Workspace) -> None:
        workspace.start(NextMove(workspace.city, workspace.plan, workspace.pinned))


class Optimise(_Action):
    max_moves: Annotated[int, Meta(ge=1, le=MAX_FLEET)] | None = None

    def apply(self, workspace: Workspace) -> None:
        workspace.start(
            Optimisation(workspace.city, workspace.plan, workspace.pinned, self.max_moves)
        )


class Stop(_Action):
    def apply(self, workspace: Workspace) -> None:
        workspace.stop_search()


Action = (
    Move
    | Rank
    | Undo
    | Redo
    | Pin
    | Keep
    | Open
    | Delete
    | Today
    | Look
    | WhatIf
    | Suggest
    | Optimise
    | Stop
)


def parse_action(body: bytes) -> _Action:
    try:
        return msgspec.json.decode(body, type=Action)
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise InputError(f"That request cannot be read: {error}.") from None
