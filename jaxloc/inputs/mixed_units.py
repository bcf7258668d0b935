"""Warning when merged incidents mix ambulances with other units, and suggesting a `--where`."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from jaxloc.inputs.notes import Notes
from jaxloc.inputs.tables import columns
from jaxloc.inputs.tables.table import Table
from jaxloc.problem.arrays import Ints
from jaxloc.problem.errors import listing

_UNIT = "unit|apparatus|vehicle|resource|callsign|radio"
_NOT_A_UNIT_NAME = "time|date|dispos|status|station|sequence|community"
_KIND = "type|class|kind|category|description"
_AMBULANCE = r"medic|amb|(?<![a-z])(als|bls|ems|private|a|m|ra)(?![a-z])"
_FIRE = "engine|truck|ladder|pump|quint|chief"
_MAX_KINDS = 50


def warn_of_mixed_units(table: Table, values: pd.DataFrame, incident: Ints, notes: Notes) -> None:
    """Warn of mixed units, since a fire engine's early arrival and short stay would mislead."""
    service = values.get("service", pd.Series(np.nan, values.index)).reset_index(drop=True)
    many = max(1, 0.02 * incident.max())
    for column, kind in _find_unit_types(table, values.index):
        wanted = _guess_ambulance_types(kind, service)
        both = kind.isin(wanted)[kind != ""].groupby(incident[kind != ""]).nunique() > 1
        if both.sum() >= many:
            tests = " ".join(f'--where "{column}={each}"' for each in wanted)
            notes.warn(
                f"{table.name}: {both.sum():,} merged incidents have units of different kinds "
                f"({listing(kind[kind != ''].value_counts().index)}), and the first on scene gives "
                f"the service time. To keep only the ambulances, give {tests}."
            )
            return
    arrival = (values["instant"] + values["response"]).to_numpy()
    stays = service.iloc[order := np.argsort(arrival, kind="stable")].groupby(incident[order])
    several = stays.count() > 1
    brief = several & (stays.first() < stays.max() / 2)
    if brief.sum() >= max(many, 5, several.sum() / 2):
        notes.warn(
            f"{table.name}: in {brief.sum():,} merged incidents the first unit on scene, which "
            "gives the service time, stays less than half as long as another. If they are of "
            "different kinds, keep only the ambulances with --where."
        )


def _find_unit_types(table: Table, rows: pd.Index) -> Iterator[tuple[str, pd.Series]]:
    """Yield each column that may tell units apart, with its cells as patterns for `--where`."""
    named = {column: columns.normalise(column) for column in table.columns}
    found = [
        c for c, n in named.items() if re.search(_UNIT, n) and not re.search(_NOT_A_UNIT_NAME, n)
    ]
    for column in sorted(found, key=lambda c: not re.search(_KIND, named[c])):
        kind = table.ids(column).iloc[rows].reset_index(drop=True)
        if not re.search(_KIND, named[column]):  # Call signs such as E12 and E7 are of one kind.
            kind = kind.str.replace("[0-9]+", "[0-9]*", regex=True)
        if 1 < kind[kind != ""].nunique() <= _MAX_KINDS:
            yield column, kind


def _guess_ambulance_types(kind: pd.Series, service: pd.Series) -> list[str]:
    """Guess the ambulances' types from their names, unless other units stay longer."""
    frequency = kind[kind != ""].value_counts(normalize=True)
    named = [
        each
        for each in frequency.index
        if re.search(_AMBULANCE, each, re.I) and not re.search(_FIRE, each, re.I)
    ]
    stay = service.groupby(kind).median()[frequency.index].dropna()
    common = stay[frequency[stay.index] >= 0.05]
    if common.empty or common.idxmax() in named:
        return named or [each for each in frequency.index if not re.search(_FIRE, each, re.I)][:1]
    long = stay.index[stay >= 0.6 * common.max()]
    return [each for each in long if frequency[each] >= 0.01 or each in named]
