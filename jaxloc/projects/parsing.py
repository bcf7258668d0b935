"""Parsing a project file, and checking its keys and the types of their values."""

import dataclasses
import difflib
import json
import os
import re
import tomllib
import types
import typing
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import msgspec

from jaxloc.inputs.tables.archives import read_bytes
from jaxloc.methods import BY_NAME
from jaxloc.problem.errors import InputError
from jaxloc.projects.keys import FORMAT, LISTS, PERIODS, TABLES, Key, list_keys
from jaxloc.scenarios.dates import parse_period
from jaxloc.task_options import AIMS

_BACKSLASH_FIX = (
    "Write a path with forward slashes, or put text with a backslash in 'single quotes'."
)
_ONLY_FLAGS = "Any other option is given as a flag."
_SIMILARITY_CUTOFF = 0.75  # With difflib's own 0.6, "target" is taken for a misspelt "start".
_TYPE_NAMES = {
    str: "text in quotes",
    int: "a whole number",
    float: "a number",
    bool: "true or false",
    dict: "a table",
    Mapping: "a table",
}


def read_values(path: Path) -> dict[str, Any]:
    """Return the file's values by key, with the tables [reading] and [travel] merged in."""
    content = read_bytes(path, "project")
    try:
        document = _parse_toml(content)
        _check_format(document.pop("format", FORMAT))
        keys = list_keys()
        given = _flatten_tables(document, keys)
        return {
            name: _parse_value(name, value, keys[name], path.parent)
            for name, value in given.items()
        }
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _parse_toml(content: bytes) -> dict[str, Any]:
    try:
        # JSON's detection tells UTF-8 from UTF-16, with or without a byte order mark.
        text = content.decode(json.detect_encoding(content))
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"Line {line} is not Unicode. Save the file as UTF-8.") from None
    try:
        return tomllib.loads(text.replace("\n\ufeff", "\n"))  # Appending may add a second mark.
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"This is not TOML: {error}. {_suggest_fix(text, str(error))}") from None
    except ValueError:  # Python refuses a number of thousands of digits.
        raise InputError("It has a number that is far too long. Mend it.") from None
    except RecursionError:
        raise InputError("This is not TOML: its brackets nest too deeply. Mend it.") from None


def _suggest_fix(text: str, complaint: str) -> str:
    at = re.search(r"at line ([0-9]+)", complaint)
    lines = text.split("\n")
    line = lines[int(at[1]) - 1] if at else lines[-1]
    if "\\" in line:
        return _BACKSLASH_FIX
    if "overwrite" in complaint or "twice" in complaint:
        return "A key or a table may come only once. Keep one."
    return 'Write each line as key = value, with text in straight "quotes".'


def _check_format(version: Any) -> None:
    if type(version) is not int or version < 1:
        raise InputError(f"The key 'format' must be {FORMAT}, not {version!r}.")
    if version > FORMAT:
        raise InputError(
            f"It has format {version}, and this jaxloc reads {FORMAT}. Upgrade jaxloc."
        )


def _flatten_tables(document: dict[str, Any], keys: dict[str, Key]) -> dict[str, Any]:
    tables = {name: document.pop(name, {}) for name in TABLES}
    given = dict(document)
    _check_names(document, None, keys)
    for name, table in (tables | {"options": document.get("options", {})}).items():
        if not isinstance(table, dict):
            raise InputError(f"The key {name!r} must be a table, not {table!r}. Write [{name}].")
        _check_names(table, name, keys)
    for table in tables.values():
        given |= table
    return given


def _check_names(given: dict[str, Any], table: str | None, keys: dict[str, Key]) -> None:
    homes: dict[str, str | None] = {}
    for method in BY_NAME.values():
        homes |= {field.name: "options" for field in dataclasses.fields(method)}
    homes |= dict.fromkeys(["format", *TABLES])
    homes |= {name: key.table for name, key in keys.items()}

    for name in given:
        if name in homes and homes[name] == table:
            continue
        unknown = f"The key {name!r} is unknown {_describe_table(table)}."
        nearest = difflib.get_close_matches(name.lower(), homes, n=1, cutoff=_SIMILARITY_CUTOFF)
        if not nearest:
            known = [each for each, home in homes.items() if home == table]
            raise InputError(f"{unknown} Use one of {', '.join(known)}. {_ONLY_FLAGS}")
        meant = nearest[0]
        if meant != name:
            unknown += f" Did you mean {meant!r}?"
        if homes[meant] is None and table is not None:
            unknown += f" It belongs at the top, above [{table}]."
        elif homes[meant] != table:
            unknown += (
                f" It belongs {_describe_table(homes[meant])}: write {homes[meant]}.{meant} = ..."
            )
        raise InputError(unknown)


def _describe_table(table: str | None) -> str:
    return f"in [{table}]" if table else "at the top"


def _parse_value(name: str, given: Any, key: Key, folder: Path) -> Any:
    if name == "aim" and isinstance(given, str) and given not in AIMS:
        return str(_parse_path(name, given, folder))
    if key.kind is Path:
        return _parse_path(name, _convert(name, given, str), folder)
    if name in LISTS and given == []:
        raise InputError(f"The key {name!r} must be a list with something in it.")
    only_lists = all(typing.get_origin(kind) is list for kind in _list_union_members(key.kind))
    if only_lists and not isinstance(given, list):
        given = [given]
    value = _convert(name, given, key.kind)
    if name in PERIODS:
        try:
            parse_period(value)
        except InputError as error:
            raise InputError(f"The key {name!r} cannot be used. {error}") from None
    return value


def _convert(name: str, given: Any, kind: Any) -> Any:
    try:
        return msgspec.convert(given, kind)
    except msgspec.ValidationError:
        shown = repr(given) if isinstance(given, str) else str(given)
        message = f"The key {name!r} must be {_describe_type(kind)}, not {shown}."
    for plural, singular in LISTS.items():
        if name == singular != plural and isinstance(given, list):
            message += f" Did you mean {plural!r}, for a study?"
    raise InputError(message)


def _describe_type(kind: Any) -> str:
    words = []
    for each in _list_union_members(kind):
        origin = typing.get_origin(each) or each
        if origin is list:
            words.append(f"a list, each entry {_describe_type(typing.get_args(each)[0])}")
        elif origin is typing.Literal:
            words += map(repr, typing.get_args(each))
        else:
            words.append(_TYPE_NAMES[origin])
    return " or ".join(words)


def _list_union_members(kind: Any) -> list[Any]:
    """List the members of a union type, except None, which TOML lacks."""
    if typing.get_origin(kind) in (types.UnionType, typing.Union):
        return [each for each in typing.get_args(kind) if each is not types.NoneType]
    return [kind]


def _parse_path(name: str, text: str, folder: Path) -> Path:
    if not text:
        raise InputError(f"The key {name!r} is empty. Name a file, or delete the line.")
    if re.search(r"[\x00-\x1f]", text):
        # In double quotes, the \t of "data\today.csv" is a tab.
        raise InputError(
            f"The key {name!r} is {text!r}, with a control character. {_BACKSLASH_FIX}"
        )
    path = folder / text.replace("\\", "/")
    # Messages and results name the file, so "plans/../calls.csv" is shortened where links allow.
    short = Path(os.path.normpath(path))
    return short if os.path.realpath(short) == os.path.realpath(path) else path
