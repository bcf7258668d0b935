"""Looks up methods by name, and builds their settings from plain options."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

from jaxloc.methods import BY_NAME, Method
from jaxloc.problem.errors import InputError, one_of, suggestion


def resolve_method(method: str | Method) -> tuple[str, Method]:
    """Return a method's name and its settings, given either."""
    for name, kind in BY_NAME.items():
        if isinstance(method, kind):
            return name, method
    one_of("The method", method, BY_NAME)
    return str(method), BY_NAME[str(method)]()


def configure_methods(names: Sequence[str], options: Mapping[str, Any]) -> list[Method]:
    """Build each method with the options that belong to it. An option that fits none is refused."""
    methods = [resolve_method(name)[1] for name in names]
    given = {option: value for option, value in options.items() if value is not None}
    for option in given:
        owners = [name for name, kind in BY_NAME.items() if option in _list_options(kind)]
        if not owners:
            known = {known for kind in BY_NAME.values() for known in _list_options(kind)}
            raise InputError(f"No method has the option {option!r}.{suggestion(option, known)}")
        if not set(owners) & set(names):
            raise InputError(
                f"The option {option} belongs to the method {' or '.join(owners)}. "
                "Choose that method, or leave the option out."
            )
    return [
        dataclasses.replace(m, **{k: v for k, v in given.items() if k in _list_options(m)})
        for m in methods
    ]


def _list_options(method: Any) -> list[str]:
    return [field.name for field in dataclasses.fields(method)]
