"""Builds the flags of all the methods from the classes of their settings."""

import dataclasses
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from jaxloc.methods import BY_NAME, Method
from jaxloc.option_fields import option
from jaxloc.search.catalogue import configure_methods


def _collect_fields() -> Iterator[tuple[str, Any, Any]]:
    fields, owners = dict[str, Any](), dict[str, list[str]]()
    for name, kind in BY_NAME.items():
        for field in dataclasses.fields(kind):
            if "flag" in field.metadata:
                fields[field.name] = field
                owners.setdefault(field.name, []).append(name)
    for name, field in fields.items():
        about = field.metadata["flag"]
        default = "" if field.default is None else f" (default: {field.default})"
        text = f"{', '.join(owners[name])}: {about.help}{default}."
        # None until given, so that a flag of another method can be refused.
        kind = (about.kind or field.type) | None
        yield name, kind, option(None, text, about.metavar, "Settings of the methods")


if TYPE_CHECKING:
    Tuning = Any
else:
    Tuning = dataclasses.make_dataclass("Tuning", _collect_fields(), frozen=True)


def build_methods(tuning: Tuning, names: list[str]) -> list[Method]:
    return configure_methods([name.strip().lower() for name in names], vars(tuning))
