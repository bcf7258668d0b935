"""A result's tables, as words and rounded figures, for the terminal and the report alike."""

from collections.abc import Callable
from typing import NamedTuple

from jaxloc.outputs import words
from jaxloc.outputs.words import Document, between, percent, points


class View(NamedTuple):
    headings: list[str]
    rows: list[list[str]]
    left: int = 1  # so many columns hold words, and the others figures


def _view(headings: list[str], rows: list[list], left: int = 1) -> View | None:
    cells = [[f"{cell:,}" if isinstance(cell, int) else cell for cell in row] for row in rows]
    return View(headings, cells, left) if rows else None


def stations(document: Document) -> View | None:
    plan, today = document["plan"], document.get("current", {}).get("plan")
    served = {row["station"]: row for row in document.get("served", {}).get("by_station", [])}
    rows = []
    for station, count in plan.items():
        if count or (today and today[station]):
            row = [station, *([today[station]] if today else []), count]
            work = served.get(station)
            rows.append(row + ([work["calls"], percent(work["utilisation"])] if work else ["", ""]))
    counts = ["Today", "New"] if today else ["Ambulances"]
    return _view(["Station", *counts, "Calls", "Time busy"], rows)


def periods(document: Document) -> View | None:
    shown = [(name.title(), document[name]) for name in ("train", "test") if name in document]
    if current := document.get("current"):
        shown.append(("Today's plan", current[words.judged_on(document)]))
    rows = [
        [n, words.dates(p["period"]), p["calls"], p["covered"], percent(p["share"]), between(p)]
        for n, p in shown
    ]
    return _view(["", "Period", "Calls", "In time", "Share", "95% interval"], rows, left=2)


def by_moves(document: Document) -> View | None:
    rows = [
        [step["max_moves"], words.moves(step["moves"]), *_gain(step)]
        for step in document.get("by_moves", [])
    ]
    return _view(
        ["At most", "Moves from today", "In time", "Gain, points", "95% interval"], rows, left=2
    )


def alternatives(document: Document) -> View | None:
    rows = [
        [words.moves(other["moves"]), *_gain(other)] for other in document.get("alternatives", [])
    ]
    return _view(["Changes to the plan", "In time", "Difference, points", "95% interval"], rows)


def missed(document: Document) -> View | None:
    calls = document[words.judged_on(document)]["calls"]
    causes = document.get("served", {}).get("missed", {})
    rows = [[words.CAUSES[cause], n, percent(n / calls)] for cause, n in causes.items()]
    return _view(["Why calls are missed", "Calls", "Of all calls"], rows)


def zones(document: Document) -> View | None:
    return _groups("Zone", document.get("served", {}).get("by_zone") or [], lambda row: row["zone"])


def worst_days(document: Document) -> View | None:
    days = document.get("served", {}).get("worst_days", [])
    return _groups("Day", days, lambda row: words.dates(row["day"]))


def stress(document: Document) -> View | None:
    rows = [
        [
            words.conditions(case),
            percent(case["share"]),
            percent(case["share_queued"]),
            words.wait(case["mean_wait_minutes"]),
            "yes" if case["keeps_up"] else "NO",
        ]
        for case in document.get("stress", {}).get("cases", [])
    ]
    return _view(["", "In time", "If calls queue", "Mean wait", "Keeps up"], rows)


def curve(document: Document) -> View | None:
    grown, tested = document["settings"].get("growth", 1) != 1, "test" in document
    rows = [
        [point["fleet"], percent(point["train"]["share"])]
        + [percent(point["share"])] * grown
        + ([percent(point["test"]["share"]), between(point["test"])] if tested else [])
        for point in document.get("sizing", {}).get("curve", [])
    ]
    return _view(
        ["Fleet", "Train"] + ["Grown"] * grown + ["Test", "95% interval"] * tested, rows, left=0
    )


def runs(document: Document) -> View | None:
    rows = [
        [
            run["fleet"],
            run["method"] + ("" if run["search"]["stopped"] == "finished" else " (stopped early)"),
            *(
                text
                for p in ("train", "test")
                for text in (percent(run[p]["share"]), between(run[p]))
            ),
        ]
        for run in document.get("runs", [])
    ]
    return _view(["Fleet", "Method", "Train", "95% interval", "Test", "95% interval"], rows, left=2)


def differences(document: Document) -> View | None:
    rows = [
        [
            gap["fleet"],
            f"{gap['method']} - {gap['over']}",
            points(gap["share"]),
            between(gap, points),
        ]
        for gap in document.get("differences", [])
    ]
    return _view(["Fleet", "Methods", "Difference on test, points", "95% interval"], rows, left=2)


def _gain(other: Document) -> list[str]:
    return [percent(other["share"]), points(other["gain"]["share"]), between(other["gain"], points)]


def _groups(heading: str, groups: list[Document], name: Callable[[Document], str]) -> View | None:
    rows = [[name(g), g["calls"], g["calls"] - g["covered"], percent(g["share"])] for g in groups]
    return _view([heading, "Calls", "Missed", "In time"], rows)
