"""How the logged share in time moved over the period."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from jaxloc.outputs.blocks import DETAILS, REPORT, SUMMARY, Block, Heading, Paragraph, Picture
from jaxloc.outputs.style import INK, VERMILION, canvas, hover, tidy
from jaxloc.outputs.words import dates, percent, several
from jaxloc.results.findings import Findings
from jaxloc.results.forecasts import Calibration, Drift, Stretch

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DAY = np.timedelta64(24, "h")
_LEAST_SPAN = 20  # points on the chart's axis, so that a steady share looks steady


def weekly(fit: Calibration) -> Iterator[Block]:
    has_weeks = len(fit.by_week or []) > 1
    if fit.drift or has_weeks:
        yield Heading("The log, week by week", view=DETAILS if fit.drift else REPORT)
    if fit.drift:
        text = f"{in_words(fit.drift)} One model cannot be true of both: find out what changed."
        yield Paragraph(text, id="drift", view=SUMMARY)
    if has_weeks:
        caption = "Calls reached in time, as logged, by week."
        if not fit.drift:
            caption += " No lasting change stands out from chance."
        yield Picture("by_week", _chart, caption, id="by-week")


def change(drift: Drift) -> str:
    """Such as "fell by 11.0 points"."""
    difference = drift.later.share - drift.earlier.share
    verb = "rose" if difference > 0 else "fell"
    return f"{verb} by {100 * abs(difference):.1f} points"


def in_words(drift: Drift) -> str:
    earlier = drift.earlier
    later = drift.later
    return (
        f"The logged share in time {change(drift)}, from {percent(earlier.share)} "
        f"({dates(earlier.period)}) to {percent(later.share)} ({dates(later.period)})."
    )


def _span(stretch: Stretch) -> np.ndarray:
    """From its first midnight to its last."""
    days = stretch.period.split("..")
    return np.array([np.datetime64(days[0], "h"), np.datetime64(days[-1], "h") + _DAY])


def _chart(found: Findings) -> "Figure":
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    fit = found.calibration
    assert fit
    figure, axes = canvas(5.8, 3)
    for week in fit.by_week or []:
        start, end = _span(week)
        (dot,) = axes.plot(start + (end - start) // 2, 100 * week.share, "o", color=INK, ms=4.5)
        hover(dot, f"{dates(week.period)}: {percent(week.share)} of {several(week.calls, 'call')}")
    if fit.drift:
        for stretch in (fit.drift.earlier, fit.drift.later):
            (level,) = axes.plot(_span(stretch), [100 * stretch.share] * 2, color=VERMILION, lw=2)
        label = "The two stretches that differ most"
        figure.legend([level], [label], frameon=False, loc="outside upper right")

    ticks = AutoDateLocator(minticks=3, maxticks=8)
    axes.xaxis.set_major_locator(ticks)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(ticks))
    low, high = axes.get_ylim()
    margin = max(0, _LEAST_SPAN - (high - low)) / 2
    axes.set_ylim(max(-1, low - margin), min(101, high + margin))
    tidy(axes, "", "% reached in time")
    return figure
