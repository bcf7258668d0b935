"""The methods, against each other."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from jaxloc.outputs.blocks import Block, Heading, Picture, Rows
from jaxloc.outputs.style import COLOURS, INK, MARKERS, tidy, with_errors
from jaxloc.outputs.words import between, dates, percent, points, within
from jaxloc.results.findings import Findings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def blocks(found: Findings) -> Iterator[Block]:
    if not found.runs:
        return
    yield Heading("The methods", brief=True)
    yield Picture(
        "comparison",
        _chart,
        "A difference whose line crosses zero could be chance. "
        "The bars stand in the order of the legend.",
        id="comparison",
    )
    rows = [
        [
            run.fleet,
            f"{run.method}{'' if run.search.stopped == 'finished' else ' (stopped early)'}",
            *(text for p in (run.train, run.test) if p for text in (percent(p.share), between(p))),
        ]
        for run in found.runs
    ]
    headings = ["Fleet", "Method", "Train", "95% interval", "Test", "95% interval"]
    yield Rows(headings, rows, left=2, id="runs", brief=True)
    rows = [
        [gap.fleet, f"{gap.method} - {gap.over}", points(gap.share), between(gap, points)]
        for gap in found.differences or []
    ]
    headings = ["Fleet", "Methods", "Difference on test, points", "95% interval"]
    yield Rows(headings, rows, left=2, id="differences", brief=True)


def sentences(found: Findings) -> list[str]:
    if not found.runs:
        return []
    if found.judged.days < 2:
        return ["One test day is too little to say whether the differences are chance."]
    first, said = found.runs[0].method, []
    for other in list(found.settings["methods"])[1:]:
        sizes: dict[str, list[str]] = {"ahead": [], "behind": [], "too close to call": []}
        for gap in found.differences or []:
            if (gap.method, gap.over) == (other, first) and gap.interval:
                low, high = gap.interval
                side = "ahead" if high < 0 else "behind" if low > 0 else "too close to call"
                sizes[side].append(str(gap.fleet))
        if sides := [f"{side} with {', '.join(each)}" for side, each in sizes.items() if each]:
            said.append(f"Against {other}, {first} is {'; '.join(sides)} ambulances.")
    return said


def _chart(found: Findings) -> "Figure":
    """The paper's Figure 1, and below it the differences that bars are too coarse to show."""
    from matplotlib.figure import Figure

    runs = found.runs or []
    fleets = sorted({run.fleet for run in runs})
    methods = list(dict.fromkeys(run.method for run in runs))
    figure = Figure(figsize=(6.8, 6.6 if len(methods) > 1 else 4), layout="constrained")
    panels = figure.subplots(min(2, len(methods)), sharex=True, squeeze=False)[:, 0]
    width = 0.8 / len(methods)

    for index, method in enumerate(methods):
        colour, shift = COLOURS[index % len(COLOURS)], (index - (len(methods) - 1) / 2) * width
        own = [run for run in runs if run.method == method]
        at = [fleets.index(run.fleet) + shift for run in own]
        shares, errors = with_errors([run.test for run in own if run.test])
        whiskers = {"elinewidth": 0.8, "ecolor": INK}
        panels[0].bar(at, shares, width, yerr=errors, color=colour, error_kw=whiskers, label=method)
        look: dict[str, Any] = {"color": colour, "marker": MARKERS[index % len(MARKERS)], "ls": ""}
        gaps = [d for d in found.differences or [] if (d.method, d.over) == (method, methods[0])]
        if gaps:
            shares, errors = with_errors(gaps)
            at = [fleets.index(gap.fleet) + shift for gap in gaps]
            panels[1].errorbar(at, shares, errors, markersize=5, elinewidth=1.2, **look)

    title = f"Calls reached {within(found)}, {dates(found.judged.period)}"
    tidy(panels[0], "", "% of calls", title)
    panels[0].legend(frameon=False, ncols=2, loc="upper left")
    panels[0].set_ylim(0, max(run.test.share for run in runs if run.test) * 120 + 1)
    panels[0].set_yticks([tick for tick in panels[0].get_yticks()[:-1] if tick <= 100])
    if len(methods) > 1:
        panels[1].axhline(0, color=COLOURS[0], linewidth=1)
        title = f"Difference from {methods[0]}, with 95% intervals paired by day"
        tidy(panels[1], "", "Percentage points", title)
    panels[-1].set_xticks(range(len(fleets)), map(str, fleets))
    panels[-1].set_xlabel("Ambulances")
    return figure
