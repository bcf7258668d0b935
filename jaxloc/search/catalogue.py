"""The methods by name, and their settings from plain options."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from jaxloc.problem.errors import InputError, one_of, suggestion
from jaxloc.programs.covering import Covering
from jaxloc.search.decomposition import Decomposition, decompose
from jaxloc.search.exact import Exact, IntegerProgram, enumerate_plans, solve_program
from jaxloc.search.joint import search_jointly
from jaxloc.search.monitor import Run
from jaxloc.search.rivals import MODELS, solve_rival
from jaxloc.search.vns import VNS

Method = VNS | Decomposition | Exact | IntegerProgram | Covering

METHODS: dict[str, tuple[Any, Callable[[Run, Any], None]]] = {
    "vns": (VNS, search_jointly),
    "decomposition": (Decomposition, decompose),
    "exact": (Exact, enumerate_plans),
    "program": (IntegerProgram, solve_program),
    **{name: (model, solve_rival) for name, model in MODELS.items()},
}


def named(method: str | Method) -> tuple[str, Method]:
    """A method's name and its settings, given either."""
    for name, (kind, _) in METHODS.items():
        if isinstance(method, kind):
            return name, method
    one_of("The method", method, METHODS)
    return str(method), METHODS[str(method)][0]()


def configured(names: Sequence[str], options: Mapping[str, Any]) -> list[Method]:
    """Each method with those of the options that are its own. One that fits none is refused."""
    methods = [named(name)[1] for name in names]
    given = {option: value for option, value in options.items() if value is not None}
    for option in given:
        owners = [name for name, (kind, _) in METHODS.items() if option in _options(kind)]
        if not owners:
            known = {known for kind, _ in METHODS.values() for known in _options(kind)}
            raise InputError(f"No method has the option {option!r}.{suggestion(option, known)}")
        if not set(owners) & set(names):
            raise InputError(
                f"The option {option} belongs to the method {' or '.join(owners)}. "
                "Choose that method, or leave the option out."
            )
    return [
        dataclasses.replace(m, **{k: v for k, v in given.items() if k in _options(m)})
        for m in methods
    ]


def settings_of(method: Any) -> Any:
    """A method's settings, ready for JSON."""
    if dataclasses.is_dataclass(method):
        return {name: settings_of(getattr(method, name)) for name in _options(method)}
    return "custom" if callable(method) or hasattr(method, "update") else method


def _options(method: Any) -> list[str]:
    return [field.name for field in dataclasses.fields(method)]
