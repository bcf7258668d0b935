"""`jaxloc init`: checking a city's files, and writing a project file for them."""

import os
from collections.abc import Mapping
from pathlib import Path

from jaxloc.files import write_atomically
from jaxloc.inputs.log import CallLog
from jaxloc.option_fields import is_project_file
from jaxloc.outputs.answer import Answer
from jaxloc.problem.errors import InputError
from jaxloc.projects.writing import format_project
from jaxloc.scenarios.standards import Standards
from jaxloc.tasks.check import check


def check_project_name(out: Path) -> None:
    if not is_project_file(out):
        raise InputError(f"A project file is known by its ending. Name it {out.stem}.toml.")
    if os.path.lexists(out):
        raise InputError(f"{out} exists already. Edit it, delete it, or give another --out.")


def init(
    log: CallLog,
    out: Path,
    files: Mapping[str, Path | None],
    periods: Mapping[str, str | None],
    standards: Standards,
) -> Answer:
    """Write the project file, unless a later command would refuse its contents."""
    answer = check(log, period=periods["period"], standards=standards, current=files["current"])
    for period in periods.values():
        log.within(period)
    try:
        content = format_project(out.parent, files, periods, standards, log).encode()
    except UnicodeEncodeError as error:
        raise InputError(
            f"Cannot write {out}: a name is not Unicode near {error.object[error.start]!a}. "
            "Rename that file."
        ) from None
    write_atomically(out, content)
    return answer
