"""The error and the warning that jaxloc raises, and checks on single settings."""

import difflib
import importlib
import math
import numbers
import warnings
from collections.abc import Iterable
from types import ModuleType


class InputError(ValueError):
    """The input or the request cannot be used. The message names the cause and the fix."""


class JaxlocWarning(UserWarning):
    """The input was understood, but deserves a second look."""


def warn(message: str) -> None:
    warnings.warn(message, JaxlocWarning, stacklevel=3)


def import_optional(module: str, extra: str, because: str) -> ModuleType:
    """Import an optional dependency, or explain how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"{because}, which needs the extra {extra!r}. In jaxloc's folder, run "
            f'pip install ".[{extra}]"; or pip install {module.partition(".")[0]}.'
        ) from None


def listing(items: Iterable[object], most: int = 6) -> str:
    """Quote the first few items for a message."""
    names = [repr(str(item)[:60]) for item in items]
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def suggestion(word: str, choices: Iterable[str]) -> str:
    close = difflib.get_close_matches(word, list(choices), n=1)
    return f" Did you mean {close[0]!r}?" if close else ""


def one_of(name: str, value: object, choices: Iterable[str]) -> None:
    choices = list(choices)
    if value not in choices:
        raise InputError(
            f"{name} must be one of {', '.join(choices)}, not {value!r}."
            + suggestion(str(value), choices)
        )


def flag(name: str, value: object) -> None:
    if value not in (True, False):
        raise InputError(f"{name} must be true or false, not {value!r}.")


def whole_number(name: str, value: object, least: int = 0, most: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputError(f"{name} must be a whole number, not {value!r}.")
    number(name, value, least, most)
    return int(value)


def number(
    name: str, value: object, least: float = 0, most: float = math.inf, *, above: bool = False
) -> float:
    """Check for a finite number from `least` to `most`. `above` excludes `least` itself."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        real = float(min(max(value, -1e300), 1e300)) if isinstance(value, int) else float(value)
        if math.isfinite(real) and (real > least if above else real >= least) and real <= most:
            return real
    limits = f"{'above' if above else 'at least'} {least:,}"
    limits += f" and at most {most:,}" if most < math.inf else ""
    raise InputError(f"{name} must be a number {limits}, not {value!r}.")
