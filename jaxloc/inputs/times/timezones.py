"""Converting clock times to instants: UTC offsets, time zones and daylight saving."""

import datetime
import re
import zoneinfo

import numpy as np
import pandas as pd

from jaxloc.inputs.notes import Notes
from jaxloc.inputs.tables.table import Table
from jaxloc.inputs.times.timestamps import NAMED_ZONE
from jaxloc.problem.arrays import Bools, Floats, Ints
from jaxloc.problem.errors import InputError, suggestion
from jaxloc.scenarios.dates import DAY

_LONGEST_WAIT = 14 * DAY  # after the last call, during which the clocks may still change


def to_instants(
    table: Table,
    column: str,
    local: Floats,
    offset: Floats,
    notes: Notes,
    after: Floats | None = None,
) -> tuple[Floats, Floats]:
    """Return the instants, and the service's local times at them.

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

    zone = _load_zone(table.reading.timezone)
    naive = known & ~stated
    _refuse_other_zones(table, column, known & (offset == NAMED_ZONE), zone)
    clock = pd.DatetimeIndex(local[naive].astype(np.int64).astype("datetime64[s]"))
    hour = pd.Timedelta(hours=1)
    as_summer = _to_seconds(clock.tz_localize(zone, np.full(len(clock), True), hour))
    as_winter = _to_seconds(clock.tz_localize(zone, np.full(len(clock), False), hour))
    early = np.minimum(as_summer, as_winter)
    late = np.maximum(as_summer, as_winter)
    second = (
        _mark_repeated_hour(local[naive], early != late) if after is None else early < after[naive]
    )
    instant[naive] = np.where(second, late, early)

    zoned = pd.DatetimeIndex(instant[known].astype(np.int64).astype("datetime64[s]"), tz="UTC")
    shown = np.full(len(local), np.nan)
    shown[known] = _to_seconds(zoned.tz_convert(zone).tz_localize(None))
    skipped = naive & (shown != local)
    if after is None and skipped.any():
        notes.warn(
            f"{table.name}: {skipped.sum():,} of the times fall in the hour that {zone} skips, and "
            "were moved an hour on. Check --timezone.",
            table.describe_cell(column, skipped.argmax()),
        )
    if after is None and (early != late).any():
        notes.warn(
            f"{table.name}: {(early != late).sum():,} of the times fall in the hour that {zone} "
            "repeats. The order of the rows decided which of the two each belongs to."
        )
    return instant, shown


def find_clock_changes(instant: Ints, local: Ints, zone: str | None) -> Ints:
    """List when the clocks change, and by how much: [change, (instant, seconds forward)].

    Without a zone, only the calls' own offsets tell. A change is then put at 02:00 if that lies
    between the two calls.
    """
    if zone:
        instant = np.arange(instant.min() // DAY * DAY, instant.max() + _LONGEST_WAIT, 1800)
        in_utc = pd.DatetimeIndex(instant.astype("datetime64[s]"), tz="UTC")
        local = _to_seconds(in_utc.tz_convert(_load_zone(zone)).tz_localize(None)).astype(np.int64)
    order = np.argsort(instant, kind="stable")
    instant, local = instant[order], local[order]
    forward = np.diff(local - instant)
    before = np.flatnonzero(forward)
    when = instant[before + 1]
    if not zone:
        when = np.minimum(when, instant[before] + (2 * 3600 - 1 - local[before]) % DAY + 1)
    return np.column_stack([when, forward[before]])


def _refuse_other_zones(table: Table, column: str, named: Bools, zone: zoneinfo.ZoneInfo) -> None:
    names = {str(datetime.datetime(2020, month, 15, tzinfo=zone).tzname()) for month in (1, 7)}
    own = "|".join(re.escape(name) for full in names for name in (full, full[0] + "T"))
    rows = table.select_rows(named)
    foreign = ~rows.text(column).str.contains(rf"(?i)(?<![a-z])(?:{own})\b")
    rows.refuse(column, foreign, f"is not in the zone {zone}. Check --timezone.")


def _mark_repeated_hour(local: Floats, repeated: Bools) -> Bools:
    """Mark the rows in the second pass of the repeated hour, which follow a jump back in time."""
    second = np.zeros(len(local), bool)
    newest_first = len(local) > 1 and np.median(np.diff(local)) < 0
    for day in np.unique(local[repeated] // DAY):
        rows = np.flatnonzero(repeated & (local // DAY == day))[:: -1 if newest_first else 1]
        steps = np.diff(local[rows])
        if len(steps) and steps.min() < 0:
            second[rows[steps.argmin() + 1 :]] = True
    return second


def _to_seconds(times: pd.DatetimeIndex) -> Floats:
    return times.as_unit("s").asi8.astype(float)


def _load_zone(name: str) -> zoneinfo.ZoneInfo:
    try:
        return zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        hint = (
            suggestion(name, zoneinfo.available_timezones()) or " Write one like America/Chicago."
        )
        raise InputError(f"The time zone {name!r} is unknown.{hint}") from None
