"""Results as text."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from rich import box
from rich.table import Table

from jaxloc.cli.terminal import console
from jaxloc.outputs.words import between, percent, points, search_notes

if TYPE_CHECKING:
    import pandas as pd


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]], left: int = 1) -> None:
    """The first `left` columns hold words, and the others numbers."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for index, heading in enumerate(headings):
        table.add_column(heading, justify="left" if index < left else "right", overflow="fold")
    for row in rows:
        table.add_row(*(f"{cell:,}" if isinstance(cell, int) else str(cell) for cell in row))
    console().print(table)


def print_answer(document: dict[str, Any]) -> None:
    printers = {"compare": _print_comparison, "benchmark": _print_benchmark}
    printers.get(document["command"], _print_plan)(document)


def print_summary(summary: "pd.DataFrame") -> None:
    shown = summary[["method", "stopped", "fleet", "standard", "seed"]].rename(columns=str.title)
    for period in ("train", "test"):
        if f"{period}_share" in summary:
            shown[period.title()] = summary[f"{period}_share"].map(percent)
    print_table(list(shown.columns), shown.itertuples(index=False), left=2)


def _print_benchmark(document: dict[str, Any]) -> None:
    device = document["device"]
    console().print(
        f"{device['devices']} × {device['kind']}, {device['cores']} cores; synthetic days:"
    )
    print_table(
        ("Scenarios", "Calls", "Plans", "Seconds", "Million dispatches/s", "Equals the trace"),
        [
            (
                *(row[key] for key in ("scenarios", "calls", "plans")),
                f"{row['seconds']:.3f}",
                round(row["dispatches_per_second"] / 1e6),
                "yes" if row["equals_trace"] else "NO",
            )
            for row in document["workloads"]
        ],
        left=0,
    )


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
