"""Turning the rows of a log into calls: filtering, merging incidents, and dropping bad rows."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from jaxloc.inputs import incidents
from jaxloc.inputs.mixed_units import warn_of_mixed_units
from jaxloc.inputs.notes import Notes
from jaxloc.inputs.places.coordinates import read_points
from jaxloc.inputs.responders import match_responders
from jaxloc.inputs.tables import columns
from jaxloc.inputs.tables.filters import match_rows
from jaxloc.inputs.tables.table import Table
from jaxloc.inputs.tables.unused_columns import report_unused
from jaxloc.inputs.times import time_columns
from jaxloc.inputs.times.durations import STAMPS, read_durations
from jaxloc.inputs.times.instants import read_call_times
from jaxloc.inputs.transports import read_transports
from jaxloc.problem.arrays import Bools, Floats, Ints
from jaxloc.problem.errors import InputError, listing
from jaxloc.scenarios.dates import DAY

NO_LABEL = "(none)"  # the zone or the priority of a call that has none


@dataclass(frozen=True, eq=False)
class Calls:
    """Usable calls, in the order of the file. Times are seconds."""

    row: Ints  # where the user finds each call in the file
    instant: Ints
    local: Ints
    place: Ints  # a row of the travel times
    service: Ints
    point: Floats | None  # [call, (latitude, longitude)]
    zone: pd.Categorical | None
    response: Floats  # as logged; NaN if not
    responder: Ints  # the station that the log says went; -1 if none of ours
    priority: pd.Categorical | None
    stamps: dict[str, Floats]  # seconds after the call; NaN where missing
    service_logged: Bools
    transported: Bools | None  # None if the log does not say

    @cached_property
    def day(self) -> Ints:
        return self.local // DAY

    @cached_property
    def in_whole_minutes(self) -> bool:
        """Whether all the logged responses are."""
        return not (self.response.round(3) % 60 > 0).any()


class Rows:
    """A log's rows, with what has been read from them, as they are narrowed down to its calls.

    `values` is indexed by position in `table`.
    """

    def __init__(self, table: Table, notes: Notes) -> None:
        self._notes = notes
        self._faults: dict[str, str] = {}
        notes.rows = len(table.rows)
        self.table = table = time_columns.join_date_parts(table, notes)
        time, date = time_columns.choose_columns(table, notes)
        notes.columns["time"] = time
        if date:
            notes.columns["date"] = date
        # Read before filtering, since any row may settle the order of day and month.
        times = read_call_times(table, time, date, notes)
        if tests := table.reading.where:
            keep = match_rows(table, tests, notes)
            notes.leave_out(f"not {', '.join(tests)}", table.rows[~keep], listed=False)
            self.table = table = table.select_rows(keep)
            times = times._replace(instant=times.instant[keep], local=times.local[keep])
        durations = read_durations(table, times, notes)
        self.values = pd.DataFrame(
            {"instant": times.instant, "local": times.local, "response": durations.response}
            | durations.stamps
        )
        if durations.service is not None:
            self.values["service"] = durations.service
        if (points := read_points(table, notes)) is not None:
            self.values[["latitude", "longitude"]] = points
        for role in ("zone", "responder", "priority"):
            if column := columns.find_if_clear(table, role):
                notes.columns[role] = column
                self.add_ids(role, column)

    @property
    def points(self) -> Floats | None:
        return (
            self.values[["latitude", "longitude"]].to_numpy() if "latitude" in self.values else None
        )

    @property
    def numbers(self) -> Ints:
        """The rows' numbers in the file."""
        return self.table.rows[self.values.index]

    def add_transports(self) -> None:
        stamp = self.values.get("transporting")
        if stamp is not None and not self.table.reading.transported_column:
            self.values["transported"] = stamp.notna().astype(float)
        elif (logged := read_transports(self.table, self._notes)) is not None:
            self.values["transported"] = logged
        if "transported" in self.values:
            self._notes.formats["transports"] = (
                f"{self.values['transported'].mean():.0%} of the rows"
            )

    def add_ids(self, name: str, column: str) -> None:
        ids = self.table.ids(column)
        self.values[name] = ids.mask(ids.isin(["", "NULL"])).iloc[self.values.index].to_numpy()

    def leave_out(self, reason: str, wrong: Bools, fault: list[str] | None) -> None:
        """Drop rows. `fault` lists the columns to blame, or is None if the user asked for this."""
        if fault is not None and wrong.any():
            self._faults[reason] = self.table.describe_cell(fault, self.values.index[wrong][0])
        self._notes.leave_out(
            reason, self.numbers[wrong], listed=fault is not None or "km" in reason
        )
        self.values = self.values[~wrong]

    def merge_incidents(self) -> None:
        """Merge the rows of each incident. Call this before any row is left out."""
        if column := columns.find_stated(self.table, "id"):
            self._notes.columns["id"] = column
            incident = incidents.number_incidents(self.table, column, self.values, self._notes)
            warn_of_mixed_units(self.table, self.values, incident, self._notes)
            self.values = incidents.merge_rows(
                self.table, column, self.values, incident, self._notes
            )
            later = pd.Series(incident).duplicated().to_numpy()
            self.leave_out("merged into their incident", later, fault=None)

    def check_enough_left(self) -> None:
        """Report the unusable rows, and refuse the file if they are the majority."""
        counts = {reason: self._notes.left_out[reason]["count"] for reason in self._faults}
        faulty = sum(counts.values())
        reasons = "; ".join(f"{n:,} with {why} ({self._faults[why]})" for why, n in counts.items())
        if faulty > len(self.values):
            raise InputError(
                f"{self.table.name}: {faulty:,} of {faulty + len(self.values):,} rows are "
                f"unusable: {reasons}. Check the columns taken and their formats; "
                "`jaxloc check --help-all` lists the options."
            )
        if faulty:
            kinds = "; ".join(f"{n:,} with {why}" for why, n in counts.items())
            self._notes.warn(
                f"{self.table.name}: rows were left out: {kinds}.", "; ".join(self._faults.values())
            )

    def warn_of_repeats(self, place: Ints) -> None:
        if "id" in self._notes.columns:
            return
        repeated = (
            pd.DataFrame({"at": self.values["instant"], "place": place}).duplicated().to_numpy()
        )
        same = "time and place"
        if not repeated.any() and (column := columns.find_if_clear(self.table, "id")):
            ids = self.table.ids(column).iloc[self.values.index]
            repeated = (ids.duplicated() & (ids != "")).to_numpy(bool)
            same = repr(column)
        if repeated.any():
            self._notes.warn(
                f"{self.table.name}: {repeated.sum():,} of the rows repeat the {same} of another "
                f"(the first is row {self.numbers[repeated][0]}), and are kept as calls. If they "
                "are one incident's several units, merge them with --id-column."
            )

    def report_unused_columns(self) -> None:
        taken = self._notes.columns
        used = [column for role, column in taken.items() if not role.startswith("station")]
        used += time_columns.list_joined_columns(self.table)
        for test in self.table.reading.where or []:
            tested = columns.normalise(re.split("!?=", test)[0])
            used += [column for column in self.table.columns if columns.normalise(column) == tested]
        settled = ["priorities"] if "priority" in taken else []
        if self.points is not None:
            settled.append("positions")
        if self.table.reading.where or "id" in taken:
            settled.append("counts")
        unread = [column for column in self.table.columns if column not in used]
        has_durations = "service" in self.values and self.values["response"].notna().any()
        if has_durations or not time_columns.has_later_times(self.table, unread, self._notes):
            settled.append("times")
        report_unused(self.table, "calls", used, self._notes, settled)

    def note_responders(self, stations: tuple[str, ...]) -> None:
        """Match the responders with the stations. If none fits, note an example of each id."""
        rules = self.table.reading.responder_station or []
        if "responder" not in self.values:
            if rules:
                raise columns.missing_error(self.table, "responder")
            return
        self.values["responder"] = match_responders(self.values["responder"], stations, rules)
        named = self.values["responder"].dropna()
        if len(named) and not named.isin(stations).any():
            mismatch = (
                f"{self._notes.columns['responder']!r} has ids such as {listing(named[:1])}, and "
                f"the stations such as {listing(stations[:1])}"
            )
            self._notes.formats["unknown responders"] = mismatch
            if self.table.reading.responder_column:
                self._notes.warn(
                    f"{self.table.name}: no responder is one of the stations: {mismatch}. "
                    "Use the same ids in both files, or give --responder-station."
                )

    def _read_labels(self, role: str) -> pd.Categorical | None:
        if role not in self.values:
            return None
        labels = self.values[role].fillna(NO_LABEL)
        if role == "priority":  # pandas writes 3 as 3.0 in a column with a gap.
            labels = labels.str.replace(r"^([0-9]+)\.0$", r"\1", regex=True)
            labels = _unify_spelling(labels)
        return pd.Categorical(labels)

    def to_calls(
        self, place: Ints, stations: tuple[str, ...], default_minutes: float, modelled: bool
    ) -> Calls:
        """Build the calls. `modelled` says that a model will replace the default service time."""
        values = self.values
        service = (
            values["service"].to_numpy() if "service" in values else np.full(len(values), np.nan)
        )
        if "service" in values and (filled := np.isnan(service)).any():
            self._notes.service_filled = int(filled.sum())
            self._notes.warn(
                f"{self.table.name}: {filled.sum():,} of the service times are missing or "
                f"implausible (the first in row {self.numbers[filled][0]}), and were set to "
                + ("the model's." if modelled else f"{default_minutes:g} minutes (--service).")
            )
        seconds = np.rint(np.nan_to_num(service, nan=default_minutes * 60))
        responder = values.get("responder", pd.Series("", values.index))
        return Calls(
            row=self.numbers,
            instant=values["instant"].to_numpy(np.int64),
            local=values["local"].to_numpy(np.int64),
            place=place,
            service=seconds.clip(1).astype(np.int32),  # No turnaround may be 0.
            point=self.points,
            zone=self._read_labels("zone"),
            priority=self._read_labels("priority"),
            stamps={s: (values[s] - values["instant"]).to_numpy() for s in STAMPS if s in values},
            transported=values["transported"].to_numpy() > 0 if "transported" in values else None,
            service_logged=~np.isnan(service),
            response=values["response"].to_numpy(),
            responder=pd.Index(stations).get_indexer(responder.astype(object)),
        )


def _unify_spelling(labels: pd.Series) -> pd.Series:
    """Give labels that differ only in case, such as `DELTA` and `Delta`, the commoner spelling."""
    counts = labels.value_counts().sort_index().sort_values(ascending=False, kind="stable")
    spellings: dict[str, str] = {}
    for label in counts.index:
        spellings.setdefault(label.casefold(), label)
    return labels.map({label: spellings[label.casefold()] for label in counts.index})
