"""Results as text."""

from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.table import Table

from jaxloc.cli.terminal import console
from jaxloc.outputs.words import between, percent, points, search_notes


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]], left: int = 1) -> None:
    """The first `left` columns hold words, and the others numbers."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for index, heading in enumerate(headings):
        table.add_column(heading, justify="left" if index < left else "right", overflow="fold")
    for row in rows:
        table.add_row(*(f"{cell:,}" if isinstance(cell, int) else str(cell) for cell in row))
    console().print(table)


def print_answer(document: dict[str, Any]) -> None:
    (_print_comparison if document["command"] == "compare" else _print_plan)(document)


def _print_plan(document: dict[str, Any]) -> None:
    staffed = {station: count for station, count in document["plan"].items() if count}
    console().print(f"Fleet of {sum(staffed.values())}, at {len(staffed)} of the stations:")
    print_table(("Station", "Ambulances"), staffed.items())

    console().print(f"Calls reached within {document['settings']['standard']:g} minutes:")
    periods = {name: document[name] for name in ("train", "test") if name in document}
    print_table(
        ("", "Period", "Calls", "Covered", "Share", "95% interval"),
        [
            (name.title(), p["period"], p["calls"], p["covered"], percent(p["share"]), between(p))
            for name, p in periods.items()
        ],
        left=2,
    )
    if "search" in document:
        for line in search_notes(document):
            console().print(line)


def _print_comparison(document: dict[str, Any]) -> None:
    runs, standard = document["runs"], document["settings"]["standard"]
    console().print(f"Calls reached within {standard:g} minutes; test {runs[0]['test']['period']}:")
    print_table(
        ("Fleet", "Method", "Train", "Test", "95% interval"),
        [
            (
                run["fleet"],
                run["method"] + ("" if run["search"]["stopped"] == "finished" else " *"),
                percent(run["train"]["share"]),
                percent(run["test"]["share"]),
                between(run["test"]),
            )
            for run in runs
        ],
        left=2,
    )
    if any(run["search"]["stopped"] != "finished" for run in runs):
        console().print("* Stopped early. The result file has the details.\n")
    if document["differences"]:
        console().print("Differences on the test period, in points, paired by day:")
        print_table(
            ("Fleet", "Methods", "Difference", "95% interval"),
            [
                (d["fleet"], f"{d['method']} - {d['over']}", points(d["share"]), between(d, points))
                for d in document["differences"]
            ],
            left=2,
        )
