"""Charts, each drawn from a result's document alone."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from jaxloc.analysis.service import SMALLEST_GROUP
from jaxloc.outputs.style import BLUE, COLOURS, GREY, INK, MARKERS, VERMILION, hover, tidy
from jaxloc.outputs.words import Document, dates, percent


def comparison(document: Document) -> Figure:
    """The paper's Figure 1, and below it the differences that bars are too coarse to show."""
    runs, fleets = document["runs"], sorted({run["fleet"] for run in document["runs"]})
    methods = list(dict.fromkeys(run["method"] for run in runs))
    figure = Figure(figsize=(6.8, 6.6 if len(methods) > 1 else 4), layout="constrained")
    panels = figure.subplots(min(2, len(methods)), sharex=True, squeeze=False)[:, 0]
    width = 0.8 / len(methods)

    for index, method in enumerate(methods):
        colour, shift = COLOURS[index % len(COLOURS)], (index - (len(methods) - 1) / 2) * width
        own = [run for run in runs if run["method"] == method]
        at = [fleets.index(run["fleet"]) + shift for run in own]
        shares, errors = _with_errors([run["test"] for run in own])
        whiskers = {"elinewidth": 0.8, "ecolor": INK}
        panels[0].bar(at, shares, width, yerr=errors, color=colour, error_kw=whiskers, label=method)
        look: dict[str, Any] = {"color": colour, "marker": MARKERS[index % len(MARKERS)], "ls": ""}
        gaps = [
            d for d in document["differences"] if (d["method"], d["over"]) == (method, methods[0])
        ]
        if gaps:
            shares, errors = _with_errors(gaps)
            at = [fleets.index(gap["fleet"]) + shift for gap in gaps]
            panels[1].errorbar(at, shares, errors, markersize=5, elinewidth=1.2, **look)

    standard, period = document["settings"]["standard"], runs[0]["test"]["period"]
    title = f"Calls reached within {standard:g} minutes, {dates(period)}"
    tidy(panels[0], "", "% of calls", title)
    panels[0].legend(frameon=False, ncols=2, loc="upper left")
    panels[0].set_ylim(0, max(run["test"]["share"] for run in runs) * 120 + 1)
    panels[0].set_yticks([tick for tick in panels[0].get_yticks()[:-1] if tick <= 100])
    if len(methods) > 1:
        panels[1].axhline(0, color=COLOURS[0], linewidth=1)
        title = f"Difference from {methods[0]}, with 95% intervals paired by day"
        tidy(panels[1], "", "Percentage points", title)
    panels[-1].set_xticks(range(len(fleets)), map(str, fleets))
    panels[-1].set_xlabel("Ambulances")
    return figure


def _with_errors(estimates: list[Document]) -> tuple[np.ndarray, np.ndarray]:
    """Percentages, and how far their intervals reach down and up."""
    shares = np.array([estimate["share"] for estimate in estimates])
    ends = np.array([estimate["interval"] or [np.nan] * 2 for estimate in estimates]).T
    return 100 * shares, 100 * np.abs(ends - shares)


def fleet_curve(document: Document) -> Figure:
    sizing, growth = document["sizing"], document["settings"]["growth"]
    fleets = [point["fleet"] for point in sizing["curve"]]
    figure, axes = _single(5.3, 3.7)
    label = "Training period" if growth == 1 else f"With {growth:g} times the calls"
    axes.plot(
        fleets, [100 * p["share"] for p in sizing["curve"]], "o-", color=BLUE, ms=4, label=label
    )
    if "test" in document:
        shares, errors = _with_errors([point["test"] for point in sizing["curve"]])
        axes.plot(fleets, shares, "s--", color=VERMILION, ms=4, label="Test period, 95% interval")
        axes.fill_between(
            fleets, shares - errors[0], shares + errors[1], color=VERMILION, alpha=0.15, lw=0
        )
    if sizing["target"] is not None:
        axes.axhline(100 * sizing["target"], color=INK, lw=1, label="Target")
    axes.axhline(
        100 * sizing["ceiling"], color=GREY, ls=":", label="Ceiling for the training calls"
    )
    if smallest := sizing["smallest_fleet"]:
        at = (smallest, 100 * sizing["curve"][fleets.index(smallest)]["share"])
        pointer = {"arrowstyle": "-", "color": INK}
        axes.annotate(
            f"{smallest} ambulances",
            at,
            (14, -38),
            textcoords="offset points",
            ha="center",
            arrowprops=pointer,
        )
    tidy(axes, "Ambulances", "% of calls reached in time")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(frameon=False, loc="lower right")
    return figure


def gain_by_moves(document: Document) -> Figure:
    figure, axes = _single(5, 3)
    moves = [step["max_moves"] for step in document["by_moves"]]
    gains, errors = _with_errors([step["gain"] for step in document["by_moves"]])
    axes.bar(
        range(len(moves)),
        gains,
        0.6,
        yerr=errors,
        color=BLUE,
        error_kw={"ecolor": INK, "elinewidth": 1},
    )
    axes.axhline(0, color=GREY, lw=1)
    stride = len(moves) // 15 + 1
    axes.set_xticks(range(0, len(moves), stride), map(str, moves[::stride]))
    tidy(axes, "Moves allowed", "Gain over today, points")
    return figure


def by_hour(document: Document) -> Figure:
    groups = document["served"]["by_hour"]
    figure, axes = _shares([group["hour"] + 0.5 for group in groups], groups, "hour", "{}:00")
    axes.set(xticks=range(0, 25, 4), xlim=(0, 24), xlabel="Hour of the day")
    return figure


def by_weekday(document: Document) -> Figure:
    groups = document["served"]["by_weekday"]
    figure, axes = _shares(list(range(len(groups))), groups, "weekday", "{}")
    axes.set_xticks(range(len(groups)), [group["weekday"][:3] for group in groups])
    axes.set_xlabel("Day of the week")
    return figure


def _shares(at: list[float], groups: list[Document], key: str, name: str) -> tuple[Figure, Axes]:
    figure, axes = _single(4.4, 2.7)
    at = [x for x, group in zip(at, groups, strict=True) if group["calls"] >= SMALLEST_GROUP]
    groups = [group for group in groups if group["calls"] >= SMALLEST_GROUP]
    bars = axes.bar(at, [100 * group["share"] for group in groups], color=BLUE)
    for bar, group in zip(bars, groups, strict=True):
        hover(
            bar, f"{name.format(group[key])}: {percent(group['share'])} of {group['calls']:,} calls"
        )
    tidy(axes, "", "% reached in time")
    axes.set_ylim(0, 100)
    return figure, axes


def _single(width: float, height: float) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, figure.add_subplot()
