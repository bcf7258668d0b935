"""Passing a task's options as plain keywords, with defaults from a project file."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar

from jaxloc.inputs.log import CallLog
from jaxloc.inputs.tables.sources import Source
from jaxloc.option_fields import call_with_options, find_groups, flatten_parameters, flatten_values
from jaxloc.problem.errors import InputError
from jaxloc.problem.instance import Instance
from jaxloc.projects.loading import ProjectLog, complete_arguments

Outcome = TypeVar("Outcome")

_COMMAND_OF = {"recommend": "solve", "size_fleet": "fleet"}


def with_option_keywords(task: Callable[..., Outcome]) -> Callable[..., Outcome]:
    """Let callers give the fields of each keyword-only dataclass parameter as keywords.

    If the task's `log` was loaded from a project file, that file gives the other arguments.
    Every task also takes `contract`, which replaces the log's.
    """
    parameters = [parameter for parameter, _ in flatten_parameters(task)]
    contract = inspect.Parameter(
        "contract", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Source | None
    )
    parameters.append(contract)
    flat = inspect.signature(task).replace(parameters=parameters)
    command = _COMMAND_OF.get(task.__name__, task.__name__)

    @functools.wraps(task)
    def call(*arguments: Any, **keywords: Any) -> Outcome:
        for name in find_groups(task):
            if name in keywords:  # A whole dataclass stands for all of its fields.
                keywords = flatten_values(keywords.pop(name)) | keywords
        given = bind(flat.bind_partial, *arguments, **keywords)
        if "log" in given and not isinstance(given["log"], CallLog):
            raise InputError(_describe_wrong_log(task.__name__, given["log"]))
        source = given.pop("contract", None)
        if isinstance(given.get("log"), ProjectLog):
            given = complete_arguments(command, flat.parameters, given)
            given.pop("contract", None)  # The log has it.
        if isinstance(given.get("log"), CallLog):
            given["log"] = given["log"].with_own_warnings()
            if source is not None:
                given["log"] = given["log"].with_contract(source)
        return call_with_options(task, bind(flat.bind, **given))

    def bind(binder: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> dict[str, Any]:
        try:
            return binder(*arguments, **keywords).arguments
        except TypeError as error:
            raise TypeError(f"{task.__name__}() {error}") from None

    call.__signature__ = flat  # type: ignore[attr-defined]
    return call


def _describe_wrong_log(task: str, given: object) -> str:
    text = f"{task}() takes the call log that jaxloc.load returns, not {type(given).__name__}."
    if isinstance(given, Instance):
        return f"{text} For an Instance, use jaxloc.solve, jaxloc.covered_calls or jaxloc.trace."
    return text
