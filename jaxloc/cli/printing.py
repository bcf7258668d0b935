"""Results as text."""

from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.table import Table

from jaxloc.cli.terminal import console


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]], left: int = 1) -> None:
    """The first `left` columns hold words, and the others numbers."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for index, heading in enumerate(headings):
        table.add_column(heading, justify="left" if index < left else "right", overflow="fold")
    for row in rows:
        table.add_row(*(f"{cell:,}" if isinstance(cell, int) else str(cell) for cell in row))
    console().print(table)


def print_plan(document: dict[str, Any]) -> None:
    staffed = {station: count for station, count in document["plan"].items() if count}
    console().print(f"Fleet of {sum(staffed.values())}, at {len(staffed)} of the stations:")
    print_table(("Station", "Ambulances"), staffed.items())

    console().print(f"Calls reached within {document['settings']['standard']:g} minutes:")
    periods = {name: document[name] for name in ("train", "test") if name in document}
    print_table(
        ("", "Period", "Calls", "Covered", "Share"),
        [
            (name.title(), p["period"], p["calls"], p["covered"], f"{p['share']:.1%}")
            for name, p in periods.items()
        ],
        left=2,
    )
    if document.get("search", {}).get("stopped") == "time limit":
        console().print("The time limit cut the search short.")
