"""ArcGIS's cost matrices, whose ids are the solver's own numbers."""

import re
from dataclasses import replace

import pandas as pd

from jaxloc.inputs.tables import columns
from jaxloc.inputs.tables.table import Table
from jaxloc.problem.errors import InputError

# A shapefile cuts headings to ten letters.
_NUMBERS = "(origin|destination|facility|incident)o?id|destinatio"
_RANK = "(destination|facility)rank|destinat1"
_NAMES = ("OriginName", "DestinationName")


def replace_ids_with_names(table: Table) -> Table:
    """Use the names of the two ends in place of those numbers. They may be written as "A - B"."""
    named = {columns.normalise(column): column for column in table.columns}
    numbers = [column for column in table.columns if re.fullmatch(_NUMBERS, column.lower())]
    ranked = any(re.fullmatch(_RANK, name) for name in named)
    if (len(numbers) < 2 and not ranked) or {name.lower() for name in _NAMES} <= set(named):
        return table
    stated = table.reading.matrix_columns
    if "name" in named and (table.text(named["name"]).str.count(" - ") == 1).all():
        ends = table.text(named["name"]).str.split(" - ", expand=True)
        frame = table.frame if stated else table.frame.drop(columns=[named["name"], *numbers])
        return replace(table, frame=frame.assign(**{_NAMES[0]: ends[0], _NAMES[1]: ends[1]}))
    if stated or not (ranked or all(_are_serial(table.ids(column)) for column in numbers)):
        return table
    raise InputError(
        f"{table.name} seems to come from ArcGIS, whose {' and '.join(numbers) or 'ids'} are the "
        "solver's own numbers. Export it with OriginName and DestinationName. If they are your "
        "ids, say so with --matrix-columns STATION,PLACE,TIME."
    )


def _are_serial(ids: pd.Series) -> bool:
    """Tell whether the ids are serial numbers, allowing gaps for points off the network."""
    numbers = pd.to_numeric(pd.Series(ids.unique()), errors="coerce")
    return bool(numbers.notna().all() and numbers.max() - numbers.min() < 2 * len(numbers))
