"""The options that say how to read the input. The command line's flags are built from them."""

from dataclasses import dataclass
from typing import Any

from jaxloc.option_fields import option


def _option(
    text: str, metavar: str = "NAME", panel: str = "Columns (found by name if left out)"
) -> Any:
    return option(None, text, metavar, panel)


_ROWS = "Rows"
_FORMATS = "Formats"
_MATRIX = "Road travel times"


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    where: list[str] | None = _option(
        "Keep rows with COLUMN=VALUE, COLUMN=PREFIX* or COLUMN!=VALUE. May be repeated.",
        "TEST",
        _ROWS,
    )
    id_column: str | None = _option("Merge the rows that share this incident id.", panel=_ROWS)
    max_distance: float | None = _option("Drop calls farther from every station.", "KM", _ROWS)

    time_column: str | None = _option("When the call came in.")
    date_column: str | None = _option("Its date, if that stands apart.")
    latitude_column: str | None = _option("The call's latitude, or Y.")
    longitude_column: str | None = _option("The call's longitude, or X.")
    point_column: str | None = _option("POINT (lon lat) or (lat, lon).")
    zone_column: str | None = _option("The call's zone or district.")
    priority_column: str | None = _option("The call's priority.")
    service_column: str | None = _option("Minutes at the scene and the hospital.")
    dispatched_column: str | None = _option("When the ambulance was dispatched.")
    en_route_column: str | None = _option("When it set out.")
    scene_column: str | None = _option("When it was on scene.")
    transporting_column: str | None = _option("When it left for the hospital.")
    cleared_column: str | None = _option("When it was cleared.")
    transported_column: str | None = _option("Whether a patient went to hospital.")
    response_column: str | None = _option("The logged response time.")
    response_unit: str | None = _option("Its unit, if its name has none.", "seconds|minutes")
    responder_column: str | None = _option("The station that responded.")
    responder_station: list[str] | None = _option(
        "Where a responder belongs: M4=4, or M*=* for all such. May be repeated.", "UNIT=STATION"
    )
    station_column: str | None = _option("The id, in the stations and in a plan.")
    station_latitude_column: str | None = _option("The station's latitude, or Y.")
    station_longitude_column: str | None = _option("The station's longitude, or X.")
    ambulances_column: str | None = _option("The count, in a plan.")

    timezone: str | None = _option("The service's zone, such as America/Chicago.", "ZONE", _FORMATS)
    date_order: str | None = _option(
        "dmy, mdy or ymd, if the dates cannot tell.", "ORDER", _FORMATS
    )
    time_format: str | None = _option("A strptime pattern, for unusual times.", "PATTERN", _FORMATS)
    crs: str | None = _option("Of projected coordinates, such as EPSG:2272.", "CRS", _FORMATS)
    encoding: str | None = _option("Of text that is not Unicode, such as cp1252.", "NAME", _FORMATS)
    decimal: str | None = _option("The decimal sign, if numbers cannot tell.", ".|,", _FORMATS)
    sheet: str | None = _option("The sheet of a workbook, or the layer.", "NAME", _FORMATS)

    transport_share: float | None = _option(
        "With --hospitals, of the calls, if the log does not say (0.7).", "SHARE", _MATRIX
    )
    transported_value: list[str] | None = _option(
        "In --transported-column, a WORDING or PREFIX* that means a transport. May be repeated.",
        "WORDING",
        _MATRIX,
    )
    hospital_where: list[str] | None = _option(
        "As --where, for the hospitals: 'TYPE=GENERAL*'. May be repeated.", "TEST", _MATRIX
    )
    matrix_unit: str | None = _option("seconds, minutes or hours.", "UNIT", _MATRIX)
    matrix_offset: float | None = _option(
        "Add this to every time: 30 if the router cut them to whole minutes.", "SECONDS", _MATRIX
    )
    place_column: str | None = _option(
        "The calls' column that holds the matrix's ids.", panel=_MATRIX
    )
    matrix_columns: str | None = _option("Of a long matrix.", "STATION,PLACE,TIME", _MATRIX)

    @property
    def named_columns(self) -> list[str]:
        names = [name for key, name in vars(self).items() if key.endswith("_column") and name]
        return names + (self.matrix_columns.split(",") if self.matrix_columns else [])
