"""How the logged share of calls reached in time changed over the period."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from jaxloc.outputs.blocks import DETAILS, REPORT, SUMMARY, Block, Heading, Paragraph, Picture
from jaxloc.outputs.formatting import format_dates, percent, pluralise
from jaxloc.outputs.style import INK, VERMILION, make_figure, set_tooltip, style_axes
from jaxloc.results.findings import Findings
from jaxloc.results.forecasts import Calibration, Drift, PeriodShare

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DAY = np.timedelta64(24, "h")
_MIN_AXIS_SPAN = 20  # points on the chart's axis, so that a steady share looks steady


def build_blocks(fit: Calibration) -> Iterator[Block]:
    has_weeks = len(fit.by_week or []) > 1
    if fit.drift or has_weeks:
        yield Heading("The log, week by week", view=DETAILS if fit.drift else REPORT)
    if fit.drift:
        text = (
            f"{describe_drift(fit.drift)} One model cannot be true of both: find out what changed."
        )
        yield Paragraph(text, id="drift", view=SUMMARY)
    if has_weeks:
        caption = "Calls reached in time, as logged, by week."
        if not fit.drift:
            caption += " No lasting change stands out from chance."
        yield Picture("by_week", _draw_chart, caption, id="by-week")


def describe_change(drift: Drift) -> str:
    """Return a phrase such as "fell by 11.0 points"."""
    difference = drift.later.share - drift.earlier.share
    verb = "rose" if difference > 0 else "fell"
    return f"{verb} by {100 * abs(difference):.1f} points"


def describe_drift(drift: Drift) -> str:
    earlier = drift.earlier
    later = drift.later
    return (
        f"The logged share in time {describe_change(drift)}, from {percent(earlier.share)} "
        f"({format_dates(earlier.period)}) to {percent(later.share)} "
        f"({format_dates(later.period)})."
    )


def _find_span(stretch: PeriodShare) -> np.ndarray:
    """Return the midnights at which a stretch of days begins and ends."""
    days = stretch.period.split("..")
    return np.array([np.datetime64(days[0], "h"), np.datetime64(days[-1], "h") + _DAY])


def _draw_chart(found: Findings) -> "Figure":
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    fit = found.calibration
    assert fit
    figure, axes = make_figure(5.8, 3)
    for week in fit.by_week or []:
        start, end = _find_span(week)
        (dot,) = axes.plot(start + (end - start) // 2, 100 * week.share, "o", color=INK, ms=4.5)
        set_tooltip(
            dot,
            f"{format_dates(week.period)}: {percent(week.share)} of "
            f"{pluralise(week.calls, 'call')}",
        )
    if fit.drift:
        for stretch in (fit.drift.earlier, fit.drift.later):
            (level,) = axes.plot(
                _find_span(stretch), [100 * stretch.share] * 2, color=VERMILION, lw=2
            )
        label = "The two stretches that differ most"
        figure.legend([level], [label], frameon=False, loc="outside upper right")

    ticks = AutoDateLocator(minticks=3, maxticks=8)
    axes.xaxis.set_major_locator(ticks)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(ticks))
    low, high = axes.get_ylim()
    margin = max(0, _MIN_AXIS_SPAN - (high - low)) / 2
    axes.set_ylim(max(-1, low - margin), min(101, high + margin))
    style_axes(axes, "", "% reached in time")
    return figure
