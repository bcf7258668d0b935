"""Results as text."""

from typing import TYPE_CHECKING, Any

from jaxloc.cli.printing_checks import print_check
from jaxloc.cli.terminal import console, print_table
from jaxloc.outputs import findings, views, words
from jaxloc.outputs.words import Document, percent

if TYPE_CHECKING:
    import pandas as pd


def print_answer(document: Document) -> None:
    printers = {"benchmark": _print_benchmark, "check": print_check}
    printers.get(document["command"], _print_plan)(document)


def _print_plan(document: Document) -> None:
    """The details first and the answer last, where the eye lands."""
    plan = words.staffed(document["plan"])
    if document["command"] == "compare":
        _show("Calls reached in time:", views.runs(document))
        _show("Differences, paired by day:", views.differences(document))
    else:
        _show("Calls reached in time, by fleet:", views.curve(document))
        fleet = f"Fleet of {sum(plan.values())}, at {words.several(len(plan), 'station')}:"
        _show(fleet, views.stations(document))
        _show("With fewer moves:", views.by_moves(document))
        _show("Plans that the training days cannot tell from it:", views.alternatives(document))
        _show(
            f"Calls reached within {document['settings']['standard']:g} minutes:",
            views.periods(document),
        )
    for step in document.get("current", {}).get("moves", []):
        console().print(f"  - {words.move(step)}")
    for line in findings.search_notes(document) if "search" in document else ():
        console().print(line, style="dim")
    console().print(f"\n{findings.headline(document)}.", style="bold")
    for sentence in findings.answer(document):
        console().print(sentence)


def _show(title: str, view: views.View | None) -> None:
    if view:
        console().print(title)
        print_table(*view)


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
