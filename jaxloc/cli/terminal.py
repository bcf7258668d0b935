"""Sets up the terminal: its consoles, the progress line, and how errors are shown."""

import codecs
import functools
import io
import logging
import os
import re
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from jaxloc.problem.errors import InputError, JaxlocWarning

if TYPE_CHECKING:
    from jaxloc.search.monitor import Progress

_ASCII_REPLACEMENTS = str.maketrans(
    {"√": "sqrt ", "×": "x", "–": "-", "…": "...", "“": '"', "”": '"'}
)


def allow_any_encoding() -> None:
    """Escape the symbols and letters that the terminal's encoding lacks, and do not fail."""
    codecs.register_error("jaxloc", _escape_unencodable)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="jaxloc")


def _escape_unencodable(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end].translate(_ASCII_REPLACEMENTS)
    return lacking.encode("ascii", "backslashreplace").decode(), error.end


def console(*, stderr: bool = False) -> Console:
    """Return a console that prints text without markup, and never wraps lines for a pipe."""
    return _make_console(stderr, on_screen=(sys.stderr if stderr else sys.stdout).isatty())


@functools.cache
def _make_console(stderr: bool, on_screen: bool) -> Console:
    # With one console for each stream, a warning is printed above the progress line, not into it.
    width = None if on_screen else 10_000
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=width)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]], left: int = 1) -> None:
    """Print a table whose first `left` columns hold text, and the others numbers."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for index, heading in enumerate(headings):
        table.add_column(heading, justify="left" if index < left else "right", overflow="fold")
    for row in rows:
        table.add_row(*(f"{cell:,}" if isinstance(cell, int) else str(cell) for cell in row))
    console().print(table)


@contextmanager
def report_errors() -> Iterator[None]:
    """Print a command's warnings as lines, and turn bad input into a message and status 2."""
    _enable_compilation_cache()
    logging.getLogger("jaxloc").setLevel(logging.INFO)
    logging.getLogger("jaxloc").handlers = [_ConsoleLogHandler()]
    with warnings.catch_warnings():
        warnings.simplefilter("always", JaxlocWarning)
        warnings.filterwarnings("always", "Error reading persistent")
        warnings.showwarning = _show_warning
        try:
            yield
        except InputError as error:
            _print_labelled("Error", "red", error)
            raise typer.Exit(2) from None
        except Exception as error:
            if "jax" not in sys.modules or not sys.modules["jax"].distributed.is_initialized():
                raise
            _print_labelled(
                "Error",
                "red",
                f"The run has lost one of its processes, or failed in this one: {error}",
            )
            os._exit(1)  # An orderly exit would wait for the others.


@contextmanager
def show_progress() -> Iterator["Callable[[Progress], None] | None"]:
    if not sys.stderr.isatty():
        yield None
        return
    with console(stderr=True).status("Getting ready") as status:

        def show(progress: "Progress") -> None:
            best = (
                "" if progress.best is None or progress.best < 0 else f", best {progress.best:,.0f}"
            )
            status.update(Text(f"{progress.stage}{best}, {progress.seconds:.0f} s. Ctrl-C stops."))

        yield show


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    if damaged := re.match(
        r"Error reading persistent compilation cache entry for '(\w+)'", str(message)
    ):
        # JAX now compiles it again, but would not replace the entry.
        for entry in Path(os.environ["JAX_COMPILATION_CACHE_DIR"]).glob(f"{damaged[1]}-*"):
            with suppress(OSError):
                entry.unlink()
    else:
        _print_labelled("Warning", "yellow", message)


class _ConsoleLogHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        console(stderr=True).print(record.getMessage())


def _print_labelled(label: str, colour: str, message: Any) -> None:
    console(stderr=True).print(Text.assemble((f"{label}: ", f"bold {colour}"), str(message)))


def _enable_compilation_cache() -> None:
    """Set JAX's cache through the environment, since on a CPU JAX may never be imported."""
    from jaxloc.files import cache_folder

    folder = os.environ.get("JAX_COMPILATION_CACHE_DIR") or cache_folder()
    if folder is None:
        return
    try:
        os.makedirs(folder, mode=0o700, exist_ok=True)  # noqa: PTH103
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return  # Without a cache, a run only starts more slowly.
    os.environ["JAX_COMPILATION_CACHE_DIR"] = str(folder)
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
