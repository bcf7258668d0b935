"""The keys of a project file, which are the names of the declared options."""

import dataclasses
from pathlib import Path
from typing import Any, NamedTuple

from jaxloc import task_options
from jaxloc.inputs.reading import ReadOptions
from jaxloc.inputs.travel_model import TravelModel
from jaxloc.option_fields import flatten_parameters
from jaxloc.scenarios.standards import Standards

FORMAT = 1

FILES = (
    "calls",
    "stations",
    "matrix",
    "roads",
    "hospitals",
    "shifts",
    "model",
    "zones",
    "contract",
)
PERIODS = ("train", "test", "period")
TABLES = {"reading": ReadOptions, "travel": TravelModel}

# Each list of a study, and the key that holds one such value.
LISTS = {
    "fleets": "fleet",
    "unit_hours": "unit_hours",
    "standards": "standard",
    "methods": "method",
    "seeds": "seed",
    "what_ifs": "what_if",
}


class Key(NamedTuple):
    kind: Any  # the type of its value
    table: str | None = None  # None at the top of the file


def list_option_groups() -> list[Any]:
    """List the classes whose fields are keys.

    New ones in `task_options` are found by themselves.
    """
    task_groups = [each for each in vars(task_options).values() if dataclasses.is_dataclass(each)]
    return [*TABLES.values(), Standards, *task_groups]


def list_keys() -> dict[str, Key]:
    keys = {name: Key(Path) for name in FILES}
    keys |= {name: Key(str) for name in PERIODS}
    keys |= {
        "fleet": Key(int | str | dict[str, int]),
        "cost": Key(str | dict[str, float]),
        "method": Key(str),
        "work": Key(Path),
    }

    table_of = {group: table for table, group in TABLES.items()}
    for group in list_option_groups():
        for field, flag in flatten_parameters(group):
            # A quoted type is one that only Python can give, such as a DataFrame.
            kind = flag.kind if flag and isinstance(field.annotation, str) else field.annotation
            keys[field.name] = Key(kind, table_of.get(group))

    for plural, singular in LISTS.items():
        one = keys[singular].kind
        several = list[one]  # type: ignore[valid-type]
        keys[plural] = Key(one | several if plural == singular else several)
    # A study's folder, and the settings of its methods.
    return keys | {"out": Key(Path), "options": Key(dict)}
