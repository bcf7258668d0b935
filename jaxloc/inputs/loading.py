"""Building a `CallLog` from the user's tables."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from jaxloc.files import PathLike
from jaxloc.inputs.calls import Rows
from jaxloc.inputs.hospitals import read_hospitals
from jaxloc.inputs.log import CallLog
from jaxloc.inputs.model_files import read_model
from jaxloc.inputs.notes import Notes
from jaxloc.inputs.places import geography, linking, matrices
from jaxloc.inputs.places.geography import FAR_KM
from jaxloc.inputs.places.matrices import Matrix
from jaxloc.inputs.plausibility import warn_of_contradiction, warn_of_odd_options, warn_of_zeros
from jaxloc.inputs.reading import ReadOptions
from jaxloc.inputs.road_travel import add_hospital_trips, route_on_roads
from jaxloc.inputs.shift_files import read_shifts
from jaxloc.inputs.stations import Stations, read_stations
from jaxloc.inputs.tables import columns
from jaxloc.inputs.tables.limits import check_size
from jaxloc.inputs.tables.sources import Source, read_table
from jaxloc.inputs.tables.table import Table
from jaxloc.inputs.travel_model import TravelModel
from jaxloc.inputs.zone_files import assign_zones
from jaxloc.option_fields import format_flag
from jaxloc.problem.arrays import Ints
from jaxloc.problem.errors import InputError, listing, number, one_of, suggestion
from jaxloc.problem.travel import Driving, Routed, StraightLines, great_circle_km
from jaxloc.results.models import ServiceModel

_REPEATABLE_OPTIONS = ("where", "hospital_where", "transported_value", "responder_station")


def read_log(
    calls: Source,
    stations: Source | None = None,
    *,
    matrix: Source | None = None,
    travel: TravelModel | None = None,
    roads: PathLike | None = None,
    hospitals: Source | None = None,
    model: Any = None,
    shifts: Source | None = None,
    zones: Source | None = None,
    contract: Source | None = None,
    **options: Any,
) -> CallLog:
    """Read a log from tables. `jaxloc.load` documents the arguments."""
    assumed, reading, notes = travel or TravelModel(), _parse_options(options), Notes()
    if stations is None and matrix is None:
        raise InputError("Give the stations with --stations, or travel times with --matrix.")
    if matrix is not None and roads is not None:
        raise InputError("--matrix and --roads both give the travel times. Leave out one.")
    if matrix is not None and hospitals is not None:
        raise InputError(
            "A matrix has no times to hospitals. Use --roads, or leave out --hospitals."
        )
    fitted = None if model is None else read_model(model)
    sources = {"calls": calls, "stations": stations, "matrix": matrix, "shifts": shifts}
    sources |= {"hospitals": hospitals, "zones": zones}
    tables = {k: read_table(v, k, reading, notes) for k, v in sources.items() if v is not None}
    warn_of_odd_options(reading, assumed, tables, notes)
    sites = read_stations(tables["stations"], notes) if "stations" in tables else None
    if "zones" in tables:  # Then --zone-column is about the polygons.
        tables["calls"] = replace(tables["calls"], reading=replace(reading, zone_column=None))
    rows = Rows(tables["calls"], notes)

    if "hospitals" in tables or reading.transported_column:
        rows.add_transports()
    routed = None
    if "matrix" in tables:
        name = tables["matrix"].name
        routed = matrices.read_matrix(tables["matrix"], notes)
        routed = linking.link_calls(rows, routed, sites.ids if sites else None, name, notes)
        routed = matrices.split_return_trips(routed)
        if sites is None:
            sites = Stations(tuple(routed.stations))
            notes.formats["stations"] = f"the {len(routed.stations):,} of the matrix"
        check_size(name, stations=len(sites.ids))
        routed = matrices.select_stations(routed, sites.ids, name, notes)
    assert sites is not None
    _require_positions(tables, rows, sites)

    rows.merge_incidents()
    rows.leave_out(
        "no usable time",
        rows.values["instant"].isna().to_numpy(),
        notes.get_columns("date", "time"),
    )
    _filter_by_position(rows, sites, tables, notes)
    if routed is not None:
        _filter_by_matrix(rows, routed, tables["matrix"].name, notes)
    rows.check_enough_left()
    if rows.values.empty:
        raise InputError(f"--max-distance leaves none of the calls of {rows.table.name}. Raise it.")

    if "zones" in tables:
        _add_zones(rows, tables["zones"], notes)

    driving, place = _build_travel(rows, sites, routed, assumed, tables, notes)
    named = {role: {"name": table.name, "sha256": table.sha256} for role, table in tables.items()}
    streets = None
    hospital_points = None
    if isinstance(driving, StraightLines):
        if "hospitals" in tables:
            hospital_points = read_hospitals(tables["hospitals"], driving, notes)
        if roads is not None:
            driving, streets = route_on_roads(roads, driving, hospital_points, assumed, notes)
            named["roads"] = {"name": streets.roads.name, "sha256": streets.roads.sha256}
        elif hospital_points is not None:
            driving = add_hospital_trips(driving, hospital_points)
    rows.warn_of_repeats(place)
    rows.note_responders(sites.ids)
    rows.report_unused_columns()
    log = CallLog(
        calls=rows.to_calls(
            place, sites.ids, assumed.service, bool(fitted and "scene" in fitted[0].stages)
        ),
        stations=sites,
        travel=driving,
        model=None,
        assumptions=assumed,
        reading=reading,
        notes=notes,
        shifts=read_shifts(tables["shifts"], notes) if "shifts" in tables else None,
        sources=named,
        hospitals=hospital_points,
        streets=streets,
        polygons=tables.get("zones"),
    )
    if reading.transport_share is not None and log.calls.transported is not None:
        notes.warn("The log says which calls were transported, so --transport-share has no effect.")
    log = _apply_model(log, *fitted) if fitted else log
    return log if contract is None else log.with_contract(contract)


def _add_zones(rows: Rows, polygons: Table, notes: Notes) -> None:
    if rows.points is None:
        raise InputError(
            f"{rows.table.name} has no positions to look up in {polygons.name}. Name them with "
            "--latitude-column and --longitude-column, or give a --zone-column instead."
        )
    notes.columns.pop("zone", None)
    rows.values["zone"] = assign_zones(polygons, rows.points, rows.numbers, notes)


def _apply_model(log: CallLog, model: ServiceModel, source: dict[str, str]) -> CallLog:
    name = source["name"]
    needs = {"km": "straight lines", "matrix": "--matrix", "roads": "--roads"}
    if (model.distance == "km") != (log.distance == "km"):
        raise InputError(
            f"{name} was calibrated on {needs[model.distance]}, and this run has "
            f"{needs[log.distance]}. Use the same travel times, or calibrate again."
        )
    if model.distance != log.distance:
        log.notes.warn(
            f"{name} was calibrated on {needs[model.distance]}, and needs the same times."
        )
    replaced = ["speed", "detour", "delay"]
    if "scene" in model.stages:
        replaced.append("service")
    if given := [
        f"--{k}" for k in replaced if getattr(log.assumptions, k) != getattr(TravelModel, k)
    ]:
        log.notes.warn(f"With {name}, these have no effect: {', '.join(given)}.")
    fitted = model.priorities
    log = _respell_priorities(fitted, log)
    if fitted and not fitted & set(log.priorities):
        log.notes.warn(
            f"{name} tells the priorities {listing(sorted(fitted))} apart, and the log has none of "
            "them. All its calls are taken to be average ones. Give --priority-column."
        )
    return replace(log.calibrated(model), sources=log.sources | {"model": source})


def _respell_priorities(names: set[str], log: CallLog) -> CallLog:
    if log.calls.priority is None:
        return log
    spelling = {name.casefold(): name for name in sorted(names)}
    renamed = {p: spelling.get(p.casefold(), p) for p in log.priorities if p not in names}
    priority = log.calls.priority.rename_categories(renamed)
    return replace(log, calls=replace(log.calls, priority=priority))


def _parse_options(options: dict[str, Any]) -> ReadOptions:
    known = [field.name for field in fields(ReadOptions)]
    given = {option: value for option, value in options.items() if value not in (None, [], ())}
    for option, value in given.items():
        if option not in known:
            raise InputError(f"There is no option {option!r}.{suggestion(option, known)}")
        if option == "max_distance":
            number("--max-distance", value, above=True)
        elif option == "transport_share":
            number("--transport-share", value, 0, 1)
        elif option == "matrix_offset":
            number("--matrix-offset", value, 0, 3600)
        elif option in _REPEATABLE_OPTIONS and isinstance(value, list | tuple):
            given[option] = [str(test) for test in value]
        elif not isinstance(value, str):
            raise InputError(f"{format_flag(option)} must be text, not {value!r}.")
        elif option in _REPEATABLE_OPTIONS:
            given[option] = [value]
    if "transported_value" in given and "transported_column" not in given:
        raise InputError("--transported-value needs its column. Give --transported-column.")
    one_of("--decimal", given.get("decimal", "."), (".", ","))
    return ReadOptions(**given)


def _require_positions(tables: dict[str, Table], rows: Rows, sites: Stations) -> None:
    if "matrix" in tables and rows.table.reading.max_distance is None:
        return
    if rows.table.reading.matrix_unit and "matrix" not in tables:
        raise InputError("--matrix-unit is given, but no --matrix. Add it, or leave the unit out.")
    if rows.points is None:
        raise columns.missing_error(rows.table, "latitude")
    if "stations" not in tables:
        raise InputError("--max-distance needs the stations' positions. Give --stations.")
    if sites.points is None:
        raise columns.missing_error(tables["stations"], "station_latitude")


def _filter_by_position(
    rows: Rows, sites: Stations, tables: dict[str, Table], notes: Notes
) -> None:
    if rows.points is None or sites.points is None:
        return
    geography.check_same_region(
        rows.table, rows.points, tables["stations"], sites.points, notes.columns["station"]
    )
    column = notes.get_columns("point", "latitude", "longitude")
    rows.values["km"] = geography.km_to_nearest(rows.points, sites.points)
    swapped, nowhere = geography.find_misplaced(
        rows.points, rows.values["km"].to_numpy(), sites.points
    )
    if "matrix" in tables:
        # The matrix says where such a call is; it is only missing from the map.
        rows.values.loc[swapped | nowhere, ["latitude", "longitude"]] = np.nan
        rows.values.loc[rows.values["latitude"].isna(), "km"] = 0
    else:
        nowhere = (nowhere | rows.values["latitude"].isna().to_numpy())[~swapped]
        rows.leave_out("latitude and longitude swapped", swapped, column)
        rows.leave_out("no usable place", nowhere, column)

    if limit := rows.table.reading.max_distance:
        far = rows.values["km"].to_numpy() > limit
        rows.leave_out(f"over {limit:g} km from every station", far, fault=None)
    elif ((km := rows.values["km"].to_numpy()) > FAR_KM).any():
        notes.warn(
            f"{rows.table.name}: {(km > FAR_KM).sum():,} of the calls lie over {FAR_KM} km from "
            f"every station (row {rows.numbers[km.argmax()]}: {km.max():,.0f} km). They are kept; "
            "--max-distance drops them."
        )


def _filter_by_matrix(rows: Rows, routed: Matrix, name: str, notes: Notes) -> None:
    column = notes.get_columns("place")
    if column[0] not in rows.table.columns:
        column = notes.get_columns("point", "latitude", "longitude")
        rows.leave_out("no usable place", rows.values["latitude"].isna().to_numpy(), column)
    unknown = routed.places.get_indexer(rows.values["place"]) < 0
    if unknown.any():
        notes.warn(
            f"{name} has no travel times for the places of {unknown.sum():,} of the calls.",
            listing(rows.values["place"][unknown].unique()),
        )
    rows.leave_out("a place that the matrix lacks", unknown, column)

    # Zeros may fill the row of a place that failed to route, which would then always be covered.
    all_zero = ~(routed.seconds > 0).any(1) & ((routed.seconds == 0).sum(1) > 1)
    zero = all_zero[routed.places.get_indexer(rows.values["place"])]
    if zero.any():
        notes.warn(
            f"{name}: all travel times to the places of {zero.sum():,} of the calls are 0.",
            listing(rows.values["place"][zero].unique()),
        )
    rows.leave_out("travel times that are all 0", zero, column)


def _build_travel(
    rows: Rows,
    sites: Stations,
    routed: Matrix | None,
    model: TravelModel,
    tables: dict[str, Table],
    notes: Notes,
) -> tuple[Driving, Ints]:
    delay = round(model.delay * 60)
    if routed is None:
        assert rows.points is not None and sites.points is not None
        points, place = linking.find_unique_points(rows.points)
        return StraightLines(points, sites.points, model.seconds_per_km, delay=delay), place
    place = routed.places.get_indexer(rows.values["place"])
    matrices.check_plausible(routed, np.unique(place), tables["matrix"], notes)
    if rows.points is not None and sites.points is not None:
        some = np.unique(place, return_index=True)[1]
        name = tables["matrix"].name
        warn_of_zeros(rows.points[some], sites.points, routed.seconds[place[some]], name, notes)
        some = some[:: len(some) // 500 + 1]
        km = great_circle_km(rows.points[some], sites.points)
        warn_of_contradiction(km, routed.seconds[place[some]], sites.ids, name, notes)
    offset = rows.table.reading.matrix_offset or 0
    if (model.speed, model.detour) != (TravelModel.speed, TravelModel.detour):
        notes.warn("With a matrix, the speed and the detour have no effect.")
    out = (routed.seconds + offset).astype(np.float32)
    back = None if routed.back is None else (routed.back + offset).astype(np.float32)
    return Routed(out, back, delay=delay), place
