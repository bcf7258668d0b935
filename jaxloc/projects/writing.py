"""Writing the text of a new project file."""

import dataclasses
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from jaxloc.inputs.log import CallLog
from jaxloc.inputs.places.linking import BY_POSITION
from jaxloc.inputs.reading import ReadOptions
from jaxloc.option_fields import list_option_names
from jaxloc.projects.keys import FILES, FORMAT, PERIODS
from jaxloc.scenarios.dates import format_date
from jaxloc.scenarios.standards import DEFAULT_STANDARD, Standards

_HEAD = """\
# A jaxloc project. Name it in place of the call log; a flag overrides a key.
# A key is an option's name, with underscores. A line that starts with # is not read."""
_EXAMPLES = {
    "current": ("today.csv", "today's plan"),
    "model": ("model.json", "what `jaxloc calibrate --out` writes"),
}


def format_project(
    folder: Path,
    files: Mapping[str, Any],
    periods: Mapping[str, Any],
    standards: Standards,
    log: CallLog,
) -> str:
    """Write the file. Tables use dotted keys, so a line means the same wherever it is added."""
    sections = [
        [_HEAD, _format_line("format", FORMAT)],
        _format_files(files, folder),
        _format_standards(standards),
        _format_periods(periods, log),
        _format_reading(log),
        _format_travel(log),
    ]
    return "\n\n".join("\n".join(lines) for lines in sections) + "\n"


def _format_files(files: Mapping[str, Any], folder: Path) -> list[str]:
    lines = ["# Paths start from this file's folder."]
    for name in (*FILES, "current"):
        if files.get(name):
            lines.append(_format_line(name, _make_relative(Path(files[name]), folder)))
        elif name in _EXAMPLES:
            example, meaning = _EXAMPLES[name]
            lines.append(f"# {_format_line(name, example)}    # {meaning}")
    return lines


def _make_relative(file: Path, folder: Path) -> str:
    try:
        path = Path(os.path.relpath(file, folder))
        if (folder / path).resolve() != file.resolve():
            # From a linked folder, ".." leads to the parent of the real one.
            path = Path(os.path.relpath(file.resolve(), folder.resolve()))
    except ValueError:  # On Windows, no path leads from one drive to another.
        path = file.absolute()
    return path.as_posix()


def _format_standards(standards: Standards) -> list[str]:
    lines = ['# Minutes in which a call counts as covered. By priority: "1=8,2=20".']
    for name, value in vars(standards).items():
        if isinstance(value, dict):
            value = ",".join(
                f"{priority}={_drop_zero_fraction(each)}" for priority, each in value.items()
            )
        if value is not None:
            lines.append(_format_line(name, value))
        elif name == "standard":  # If it were set, it would overrule a contract's.
            lines.append(f"# {_format_line(name, DEFAULT_STANDARD)}")
    return lines


def _format_periods(periods: Mapping[str, Any], log: CallLog) -> list[str]:
    lines = [f"# Plans are made on `train`, and judged on `test`. The log has {log.span()}."]
    lines += [_format_line(name, periods[name]) for name in PERIODS if periods.get(name)]
    first, last = int(log.calls.day.min()), int(log.calls.day.max())
    if first < last and not (periods.get("train") or periods.get("test")):
        middle = (first + last) // 2
        lines.append("# " + _format_line("train", f"{format_date(first)}..{format_date(middle)}"))
        lines.append("# " + _format_line("test", f"{format_date(middle + 1)}..{format_date(last)}"))
    return lines


def _format_reading(log: CallLog) -> list[str]:
    """Write the reading options.

    Columns that were detected are commented out, since naming one can silence a warning, or raise
    another.
    """
    lines = ["# How the files are read. Behind a # is a column that was found by its name."]
    found = {f"{role}_column": column for role, column in log.notes.columns.items()}
    if found.get("place_column") == BY_POSITION:
        del found["place_column"]
    for name in list_option_names(ReadOptions):
        if (stated := getattr(log.reading, name)) is not None:
            lines.append(_format_line(f"reading.{name}", stated))
        elif name in found:
            lines.append("# " + _format_line(f"reading.{name}", found[name]))
    return lines


def _format_travel(log: CallLog) -> list[str]:
    lines = ["# Travel, where no model says better. Behind a # is the default."]
    for field in dataclasses.fields(log.assumptions):
        value, about = getattr(log.assumptions, field.name), field.metadata["flag"]
        line = f"{_format_line(f'travel.{field.name}', value)}    # {about.metavar.lower()}"
        lines.append(f"# {line}" if value == field.default else line)
    return lines


def _format_line(key: str, value: Any) -> str:
    return f"{key} = {_format_value(value)}"


def _format_value(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_format_value, value))}]"
    return (
        tomli_w.dumps({"key": _drop_zero_fraction(value)}).removeprefix("key = ").removesuffix("\n")
    )


def _drop_zero_fraction(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value
