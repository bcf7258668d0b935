"""Compares the methods with each other."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from jaxloc.outputs.blocks import DETAILS, SUMMARY, Block, Heading, Picture, Rows
from jaxloc.outputs.formatting import (
    describe_standard,
    format_dates,
    format_interval,
    join_names,
    percent,
    points,
)
from jaxloc.outputs.style import COLOURS, INK, MARKERS, style_axes, to_error_bars
from jaxloc.results.findings import Findings, SearchRecord

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def build_blocks(found: Findings) -> Iterator[Block]:
    if not found.runs:
        return
    yield Heading("The methods", view=DETAILS)
    yield Picture(
        "comparison",
        _draw_chart,
        "A difference whose line crosses zero could be chance. "
        "The bars stand in the order of the legend.",
        id="comparison",
    )
    rows = []
    for run in found.runs:
        method = str(run.method)
        if run.search.stopped != "finished":
            method += " (stopped early)"
        row = [run.fleet, method]
        for period in (run.train, run.test):
            if period:
                row += [percent(period.share), format_interval(period)]
        if run.test and run.test.contract:
            row.append(run.test.contract.rows_missed)
        if run.test and run.test.aim is not None:
            row.append(f"{run.test.aim:.4g}")
        rows.append(row)
    headings = ["Fleet", "Method", "Train", "95% interval", "Test", "95% interval"]
    headings += ["Rows missed"] * bool(found.contract) + ["Aim"] * bool(found.aim)
    yield Rows(headings, rows, left=2, id="runs", view=SUMMARY)
    # Those against the first method come first, since the summary may cut the table.
    first = found.runs[0].method
    gaps = sorted(found.differences or [], key=lambda gap: gap.over != first)
    rows = [
        [gap.fleet, f"{gap.method} - {gap.over}", points(gap.share), format_interval(gap, points)]
        for gap in gaps
    ]
    headings = ["Fleet", "Methods", "Difference on test, points", "95% interval"]
    yield Rows(headings, rows, left=2, id="differences", view=SUMMARY)


def build_key_sentence(found: Findings, featured: SearchRecord) -> str:
    if found.judged.days < 2:
        return "One test day is too little to say whether the differences are chance."
    first = featured.method
    clauses = []
    for other in list(found.settings["methods"])[1:]:
        sizes: dict[str, list[str]] = {"ahead": [], "behind": [], "too close to call": []}
        for gap in found.differences or []:
            if (gap.method, gap.over) == (other, first) and gap.interval:
                sizes[_judge_first_method(*gap.interval)].append(str(gap.fleet))
        if sides := [f"{side} with {join_names(each)}" for side, each in sizes.items() if each]:
            clauses.append(f"{other}, {first} is {', and '.join(sides)} ambulances")
    if not clauses:
        return ""
    return f"Against {'; against '.join(clauses)}."


def _judge_first_method(low: float, high: float) -> str:
    """Say how the first method stands, given the interval of another's gain over it."""
    if high < 0:
        return "ahead"
    if low > 0:
        return "behind"
    return "too close to call"


def _draw_chart(found: Findings) -> "Figure":
    """Draw the paper's Figure 1, and below it the differences that its bars cannot show."""
    from matplotlib.figure import Figure

    runs = found.runs or []
    fleets = sorted({run.fleet for run in runs})
    methods = list(dict.fromkeys(str(run.method) for run in runs))
    figure = Figure(figsize=(6.8, 6.6 if len(methods) > 1 else 4), layout="constrained")
    panels = figure.subplots(min(2, len(methods)), sharex=True, squeeze=False)[:, 0]
    _draw_shares(panels[0], found, methods, fleets)
    if len(methods) > 1:
        _draw_differences(panels[1], found, methods, fleets)
    panels[-1].set_xticks(range(len(fleets)), map(str, fleets))
    panels[-1].set_xlabel("Ambulances")
    return figure


def _place_bars(index: int, methods: list[str]) -> tuple[float, float]:
    """Return the width of a method's bars, and their offset from the fleet's tick."""
    width = 0.8 / len(methods)
    middle = (len(methods) - 1) / 2
    return width, (index - middle) * width


def _draw_shares(axes: "Axes", found: Findings, methods: list[str], fleets: list[int]) -> None:
    runs = found.runs or []
    whiskers = {"elinewidth": 0.8, "ecolor": INK}
    for index, method in enumerate(methods):
        width, offset = _place_bars(index, methods)
        own = [run for run in runs if run.method == method]
        at = [fleets.index(run.fleet) + offset for run in own]
        shares, errors = to_error_bars([run.test for run in own if run.test])
        colour = COLOURS[index % len(COLOURS)]
        axes.bar(at, shares, width, yerr=errors, color=colour, error_kw=whiskers, label=method)
    style_axes(
        axes,
        "",
        "% of calls",
        f"Calls reached {describe_standard(found)}, {format_dates(found.judged.period)}",
    )
    axes.legend(frameon=False, ncols=2, loc="upper left")
    highest = max(run.test.share for run in runs if run.test)
    axes.set_ylim(0, highest * 120 + 1)  # in percent, and a fifth more for the legend
    axes.set_yticks([tick for tick in axes.get_yticks()[:-1] if tick <= 100])


def _draw_differences(axes: "Axes", found: Findings, methods: list[str], fleets: list[int]) -> None:
    for index, method in enumerate(methods):
        gaps = [d for d in found.differences or [] if (d.method, d.over) == (method, methods[0])]
        if not gaps:
            continue
        _, offset = _place_bars(index, methods)
        at = [fleets.index(gap.fleet) + offset for gap in gaps]
        shares, errors = to_error_bars(gaps)
        look: dict[str, Any] = {
            "color": COLOURS[index % len(COLOURS)],
            "marker": MARKERS[index % len(MARKERS)],
        }
        axes.errorbar(at, shares, errors, ls="", markersize=5, elinewidth=1.2, **look)
    axes.axhline(0, color=COLOURS[0], linewidth=1)
    title = f"Difference from {methods[0]}, with 95% intervals paired by day"
    style_axes(axes, "", "Percentage points", title)
