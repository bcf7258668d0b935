"""Reading `--aim`: one of two words, or a table of minutes and value."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from jaxloc.files import PathLike
from jaxloc.inputs.notes import Notes
from jaxloc.inputs.reading import ReadOptions
from jaxloc.inputs.tables import columns
from jaxloc.inputs.tables.sources import read_table
from jaxloc.inputs.tables.table import Table
from jaxloc.inputs.times.limits import read_minutes
from jaxloc.problem.aims import MEAN, Aim
from jaxloc.problem.errors import InputError, listing, suggestion
from jaxloc.task_options import AIMS


def read_aim(
    given: PathLike, reading: ReadOptions, notes: Notes
) -> tuple[Aim | None, dict[str, str] | None]:
    """Return the aim, which is None for the share in time, and the name and hash of any file."""
    if given in AIMS:
        return (MEAN if given == "mean" else None), None
    if not os.path.lexists(given):
        raise InputError(
            f"--aim {os.fspath(given)} is neither share, mean nor a file."
            f"{suggestion(os.fspath(given), AIMS)} A file is a table of minutes and value."
        )
    table = read_table(Path(given), "aim", reading, notes)
    return _read_curve(table, notes), {"name": table.name, "sha256": table.sha256}


def _read_curve(table: Table, notes: Notes) -> Aim:
    times = columns.list_matches(table, "contract_limit")
    others = [name for name in table.columns if name and name not in times]
    named = [name for name in others if columns.normalise(name) == "value"]
    if len(times) != 1 or len(named or others) != 1:
        raise InputError(
            f"{table.name} has the columns {listing(table.columns)}. Head them minutes and value."
        )
    time, value = times[0], (named or others)[0]
    minutes = read_minutes(table, time, notes, "aim", least=0)
    is_percent = table.text(value).str.endswith("%").to_numpy(bool)
    bare = table.frame.assign(**{value: table.text(value).str.removesuffix("%").str.strip()})
    values = replace(table, frame=bare).numbers(value, small=True)
    values = np.where(is_percent, values / 100, values)
    table.refuse(value, ~((values >= 0) & np.isfinite(values)), "must be a number, 0 or more.")

    order = np.argsort(minutes, kind="stable")
    table, minutes, values = table.select_rows(order), minutes[order], values[order]
    repeats = np.diff(minutes, prepend=-1) == 0
    table.refuse(time, repeats, "comes twice. For a step, put the two points a second apart.")
    rises = np.diff(values, prepend=np.inf) > 0
    table.refuse(value, rises, "is more than a quicker response gets. Higher must be better.")
    if values[0] == values[-1]:
        raise InputError(f"{table.name} gives every response the same value. Add a slower one.")
    return Aim(table.name, 60 * minutes, values)
