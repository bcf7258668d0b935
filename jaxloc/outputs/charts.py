"""Charts, each drawn from a result's document alone."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from jaxloc.outputs.style import COLOURS, INK, MARKERS, tidy

Document = dict[str, Any]


def comparison(document: Document) -> Figure:
    """The paper's Figure 1, and below it the differences that bars are too coarse to show."""
    runs, fleets = document["runs"], sorted({run["fleet"] for run in document["runs"]})
    methods = list(dict.fromkeys(run["method"] for run in runs))
    figure = Figure(figsize=(8, 7 if len(methods) > 1 else 4), layout="constrained")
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
    title = f"Calls reached within {standard:g} minutes, {period.replace('..', ' to ')}"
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
