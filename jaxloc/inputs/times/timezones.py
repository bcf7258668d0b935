"""From clock times to instants: UTC offsets, time zones and daylight saving."""

import datetime
import re
import zoneinfo

import numpy as np
import pandas as pd

from jaxloc.inputs.notes import Notes
from jaxloc.inputs.tables.table import Table
from jaxloc.inputs.times.stamps import NAMED_ZONE
from jaxloc.problem.arrays import Bools, Floats
from jaxloc.problem.errors import InputError, suggestion
from jaxloc.scenarios.dates import DAY


def instants(
    table: Table,
    column: str,
    local: Floats,
    offset: Floats,
    notes: Notes,
    after: Floats | None = None,
) -> tuple[Floats, Floats]:
    """The instants, and the service's clock at them.

    A time in the hour that clocks repeat is the first of the two that is not before `after`; with
    no `after`, the order of the rows decides.
    """
    known = ~np.isnan(local)
    stated = np.isfinite(offset)
    instant = local - np.where(stated, offset, 0)
    if table.reading.timezone is None:
        fix = "Give the service's zone with --timezone, such as America/Chicago."
        table.refuse(column, known & (offset == NAMED_ZONE), f"names its zone by letters. {fix}")
        if (known & stated).any():
            table.refuse(column, known & ~stated, f"has no UTC offset, as other rows do. {fix}")
        return instant, local

    zone = _zone(table.reading.timezone)
    naive = known & ~stated
    _refuse_other_zones(table, column, known & (offset == NAMED_ZONE), zone)
    clock = pd.DatetimeIndex(local[naive].astype(np.int64).astype("datetime64[s]"))
    hour = pd.Timedelta(hours=1)
    as_summer = _seconds(clock.tz_localize(zone, np.full(len(clock), True), hour))
    as_winter = _seconds(clock.tz_localize(zone, np.full(len(clock), False), hour))
    early = np.minimum(as_summer, as_winter)
    late = np.maximum(as_summer, as_winter)
    second = (
        _second_time_round(local[naive], early != late) if after is None else early < after[naive]
    )
    instant[naive] = np.where(second, late, early)

    zoned = pd.DatetimeIndex(instant[known].astype(np.int64).astype("datetime64[s]"), tz="UTC")
    shown = np.full(len(local), np.nan)
    shown[known] = _seconds(zoned.tz_convert(zone).tz_localize(None))
    skipped = naive & (shown != local)
    if after is None and skipped.any():
        notes.warn(
            f"{table.name}: {skipped.sum():,} of the times fall in the hour that {zone} skips, and "
            "were moved an hour on. Check --timezone.",
            table.cell(column, skipped.argmax()),
        )
    if after is None and (early != late).any():
        notes.warn(
            f"{table.name}: {(early != late).sum():,} of the times fall in the hour that {zone} "
            "repeats. The order of the rows decided which of the two each belongs to."
        )
    return instant, shown


def _refuse_other_zones(table: Table, column: str, named: Bools, zone: zoneinfo.ZoneInfo) -> None:
    names = {str(datetime.datetime(2020, month, 15, tzinfo=zone).tzname()) for month in (1, 7)}
    own = "|".join(re.escape(name) for full in names for name in (full, full[0] + "T"))
    rows = table.only(named)
    foreign = ~rows.text(column).str.contains(rf"(?i)(?<![a-z])(?:{own})\b")
    rows.refuse(column, foreign, f"is not in the zone {zone}. Check --timezone.")


def _second_time_round(local: Floats, repeated: Bools) -> Bools:
    """In the hour that the clocks repeat, the rows after the times jump back."""
    second = np.zeros(len(local), bool)
    newest_first = len(local) > 1 and np.median(np.diff(local)) < 0
    for day in np.unique(local[repeated] // DAY):
        rows = np.flatnonzero(repeated & (local // DAY == day))[:: -1 if newest_first else 1]
        steps = np.diff(local[rows])
        if len(steps) and steps.min() < 0:
            second[rows[steps.argmin() + 1 :]] = True
    return second


def _seconds(times: pd.DatetimeIndex) -> Floats:
    return times.as_unit("s").asi8.astype(float)


def _zone(name: str) -> zoneinfo.ZoneInfo:
    try:
        return zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        hint = (
            suggestion(name, zoneinfo.available_timezones()) or " Write one like America/Chicago."
        )
        raise InputError(f"The time zone {name!r} is unknown.{hint}") from None
