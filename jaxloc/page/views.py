"""The JSON that the browser is sent. Like the report, it comes from a result and holds no calls.

Places are given in metres east and north of the grid's origin.
"""

import numpy as np

from jaxloc.analysis.demand_grid import find_grid_origin
from jaxloc.analysis.street_map import build_street_map
from jaxloc.inputs.log import CallLog
from jaxloc.outputs import formatting
from jaxloc.outputs.sections.what_if import TIMES, name_changes
from jaxloc.outputs.shading import choose_colours, describe_square
from jaxloc.page.figures import Json, build_figures, compare_plans, describe_period
from jaxloc.page.workspace import Workspace
from jaxloc.problem.plans import Plan, Slots
from jaxloc.problem.shifts import format_time_of_day
from jaxloc.problem.travel import flat_km
from jaxloc.results.coverage import SMALLEST_GROUP, Grid, Streets
from jaxloc.results.findings import Findings

_STEPS_ACROSS = 6000  # of the streets' lattice: finer than a report's, since this map zooms
_MAX_POINTS = 60_000


def city_view(workspace: Workspace) -> Json:
    """Build the part of the view that never changes."""
    city = workspace.city
    log = city.scenarios.log
    grid = workspace.findings(workspace.plan).map
    streets = None
    if grid and log.streets:
        replay = city.replay(workspace.plan, "train")
        streets = build_street_map(replay, log.streets.roads, grid, _STEPS_ACROSS, _MAX_POINTS)
    title = formatting.get_file_name(log.sources["calls"]["name"])
    return {
        "title": "A synthetic city: no call or station is real" if city.synthetic else title,
        "shifts": list(log.shifts.names) if log.shifts else [],
        "unitTypes": _list_unit_types(log.slots),
        "changes": _list_possible_changes(log),
        "hasMap": bool(grid),
        "takesSites": log.distance != "matrix",
        "hasTest": city.scenarios.test is not None,
        "todayIsFixed": city.today is not None,
        "keepsWork": workspace.on_change is not None,
        "streets": _describe_streets(streets, log.stations.ids) if streets else None,
    }


def workspace_view(workspace: Workspace) -> Json:
    found = workspace.findings(workspace.plan, workspace.period)
    return {
        "status": workspace.status,
        "period": describe_period(workspace, found),
        "figures": build_figures(found, workspace.city.scenarios.log.notes.warnings),
        "stations": _describe_stations(workspace, found),
        "shifts": _label_unit_types(workspace.plan),
        "posts": workspace.plan.post_names or [],
        "whatIf": [
            {"text": change, "words": words}
            for change in workspace.city.scenarios.service.changes
            if (words := name_changes([change]))
        ],
        "unsaved": workspace.unsaved,
        "moves": _describe_moves(found),
        "squares": _describe_squares(found.map, bool(found.current)) if found.map else None,
        "plans": compare_plans(workspace),
        "hasToday": bool(found.current),
        "canUndo": len(workspace.history) > 1,
        "canRedo": bool(workspace.undone),
        **search_view(workspace),
    }


def search_view(workspace: Workspace) -> Json:
    search = workspace.search
    return {"search": search.progress() if search else None}


def _list_unit_types(slots: Slots) -> list[Json]:
    """List what the planner chooses between. With neither shifts nor kinds, there is nothing."""
    types = []
    for _, name, kind in slots.names[: slots.n_types]:
        shift = name if slots.shifts.are_named else None
        if label := ", ".join(filter(None, [kind, shift])):
            types.append({"name": label, "shift": shift, "kind": kind or None})
    return types


def _list_possible_changes(log: CallLog) -> list[Json]:
    changes = [("calls", "Calls", "%"), ("drive", "Drives", "%")]
    changes += [(name, words.capitalize(), "min") for name, words in TIMES.items()]
    if log.calls.zone is not None:
        calls = log.calls.zone.value_counts()
        zones = calls.index[calls >= SMALLEST_GROUP]
        changes += [(f"calls@{zone}", f"Calls in {zone}", "%") for zone in zones]
    return [{"name": name, "words": words, "unit": unit} for name, words, unit in changes]


def _describe_stations(workspace: Workspace, found: Findings) -> list[Json]:
    """Describe each station, with its counts by unit type."""
    listed = workspace.city.scenarios.log.stations
    today = _count_by_station(workspace.today) if workspace.today else None
    counts = _count_by_station(workspace.plan)
    nobody = [0] * workspace.plan.slots.n_types
    work = {row.station: row for row in found.served.by_station} if found.served else {}
    ranks_at = found.ranks
    places = {}
    if found.map and found.positions:
        km = flat_km(np.array(list(found.positions.values())), find_grid_origin(listed))
        places = dict(zip(found.positions, _to_metres(km), strict=True))

    stations = []
    for number, station in enumerate(found.plan):
        about = []
        if found.positions and number >= listed.n_listed:
            about.append("New site at {:.5f}, {:.5f}.".format(*found.positions[station]))
        if row := work.get(station):
            about.append(
                f"Sent to {formatting.pluralise(row.calls, 'call')}, busy {row.utilisation:.0%}."
            )
        if own := ranks_at.get(station):
            about.append(f"Ranked {formatting.join_names([str(rank) for rank in own])}.")
        view = {
            "name": station,
            "place": places.get(station),
            "counts": counts.get(station, nobody),
            "today": today.get(station, nobody) if today else None,
            "isNew": number >= listed.n_listed,
            "pinned": station in workspace.pinned,
            "about": " ".join(about),
        }
        stations.append(view)
    return stations


def _label_unit_types(plan: Plan) -> list[str]:
    """Label each unit type with its hours and its number of ambulances."""
    shifts, labels = plan.slots.shifts, []
    for at, unit_type in enumerate(_list_unit_types(plan.slots)):
        shift = plan.slots.shift[at]
        ends = map(format_time_of_day, shifts.start[shift] + np.array([0, shifts.length[shift]]))
        hours = f", {'–'.join(ends)}" if shifts.are_named and shifts.offered[shift] else ""
        labels.append(f"{unit_type['name']}{hours} ({plan.table[:, at].sum()})")
    return labels


def _count_by_station(plan: Plan) -> dict[str, list[int]]:
    return dict(zip(plan.slots.stations, plan.table.tolist(), strict=True))


def _describe_moves(found: Findings) -> list[Json]:
    moves = found.current.moves if found.current else []
    return [
        {"source": move.source, "target": move.target, "shift": move.to_shift, "kind": move.kind}
        for move in moves
        if move.source and move.target and move.source != move.target
    ]


def _describe_squares(grid: Grid, has_today: bool) -> Json:
    cells = grid.cells
    values = {
        "calls": ([cell.calls for cell in cells], "Blues", "Calls"),
        "missed": ([cell.missed for cell in cells], "Oranges", "Missed calls"),
    }
    if has_today:
        values["change"] = ([cell.gained or 0 for cell in cells], "", "Calls gained over today")
    layers = {}
    for name, (each, colours, what) in values.items():
        layers[name] = choose_colours(np.array(each, np.int64), colours or None)._asdict()
        layers[name]["title"] = f"{what} in each square of {grid.cell_km:g} km"
    return {
        "metres": 1000 * grid.cell_km,
        "cells": [(cell.column, cell.row) for cell in cells],
        "about": [describe_square(cell, has_today) for cell in cells],
        "layers": layers,
        "note": f"Squares with under {grid.smallest_group} calls are blank.",
    }


def _describe_streets(streets: Streets, stations: tuple[str, ...]) -> Json:
    """Describe the street map, leaving out the labels of places that a station is named after."""

    def places(steps: list[str] | list[int]) -> list[list[int]]:
        lattice = np.array(steps, float).reshape(-1, 2)
        return _to_metres(streets.corner_km + streets.step_km * lattice)

    return {
        "lines": {
            layer: [places(line.split()) for line in lines]
            for layer, lines in streets.lines.items()
        },
        "names": [
            {"name": place.name, "place": places([place.column, place.row])[0]}
            for place in streets.names
            if place.name not in stations
        ],
        "credit": streets.credit,
    }


def _to_metres(km: np.ndarray) -> list[list[int]]:
    return np.rint(1000 * km).astype(int).tolist()
