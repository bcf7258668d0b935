"""Compares a model's predictions with the log, and reports the checks."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from jaxloc.outputs import claims
from jaxloc.outputs.blocks import (
    DETAILS,
    REPORT,
    SUMMARY,
    Block,
    Heading,
    Paragraph,
    Picture,
    Rows,
    View,
)
from jaxloc.outputs.formatting import describe_standard, format_minutes, percent, points
from jaxloc.outputs.style import BLUE, INK, make_figure, make_printable, style_axes
from jaxloc.results.findings import Findings
from jaxloc.results.forecasts import Calibration, Contrast, PredictedVsLogged

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MINUTES_LISTED = (4, 5, 6, 8, 10, 12, 15, 20, 30)
_MAX_GROUPS = 12
_GROUPS_COMPARED = {
    "distance": "from the nearest quarter of calls to the farthest",
    "load": "from calls with none open to those with some",
}
_WHAT_DEPENDS_ON = {
    "share": "Every share, and the fleet that a target takes, rest on this.",
    "distance": "The gain from moving an ambulance rests on this.",
    "load": "The gain from another ambulance rests on this.",
    "priority": "A target for one priority rests on this.",
}


def build_blocks(found: Findings, fit: Calibration) -> Iterator[Block]:
    title = "The model against the log"
    if not fit.model.held_out:
        title += ", on the same days"
    yield Heading(title, view=DETAILS)
    yield from _describe_check("share", found, fit)
    yield from _build_response_curve(fit)

    yield Heading("By the distance to the nearest staffed station", 3, view=DETAILS)
    yield from _describe_check("distance", found, fit)
    yield from _build_breakdown("distance", fit.by_distance, found, DETAILS)
    if fit.by_load is not None:
        yield Heading("By the calls already open around that station", 3, view=DETAILS)
        yield from _describe_check("load", found, fit)
        yield from _build_breakdown("load", fit.by_load, found, DETAILS)
    if fit.checks:
        yield Paragraph(
            "Each check is made at the standard and at the logged median, and the worse is quoted. "
            "It fails if the difference is both large enough to matter and beyond chance.",
            style="note",
        )

    others = {"priority": fit.by_priority, "hour": fit.by_hour, "zone": fit.by_zone}
    for name, groups in others.items():
        if len(groups) > 1:
            view = DETAILS if name == "priority" else REPORT
            yield Heading(f"By {name}", 3, view=view)
            if name in (fit.contrasts or {}):
                yield from _describe_check(name, found, fit)
            yield from _build_breakdown(name, groups, found, view)


def list_untested(fit: Calibration) -> list[str]:
    """Return the checks that had too few calls to judge by, and so could not fail."""
    return [name for name in ("share", "distance", "load") if name not in (fit.contrasts or {})]


def _describe_check(name: str, found: Findings, fit: Calibration) -> Iterator[Paragraph]:
    if not fit.checks:
        return
    has_failed = name in claims.list_failed(fit.checks)
    if contrast := (fit.contrasts or {}).get(name):
        outcome = "FAILS" if has_failed else "passes"
        text = f"The {name} check {outcome}: {_describe_contrast(name, contrast, found)}."
    else:
        text = f"The {name} check had too few calls to judge by."
    style = "warning" if has_failed else ""
    yield Paragraph(
        f"{text} {_WHAT_DEPENDS_ON[name]}", id=f"{name}-check", style=style, view=SUMMARY
    )


def _describe_contrast(name: str, contrast: Contrast, found: Findings) -> str:
    limit = (
        describe_standard(found)
        if contrast.minutes is None
        else f"within {format_minutes(contrast.minutes)} minutes"
    )
    if name in ("share", "priority"):
        whose = f" of priority {contrast.priority}, which fits worst," if contrast.priority else ""
        return (
            f"the share{whose} reached {limit} is {percent(contrast.predicted)} in the model, and "
            f"{percent(contrast.logged)} in the log"
        )
    return (
        f"{_GROUPS_COMPARED[name]}, the share reached {limit} "
        f"{_describe_fall(contrast.predicted)} in the model, and "
        f"{_describe_fall(contrast.logged)} in the log"
    )


def _describe_fall(share: float) -> str:
    verb = "rises" if share < 0 else "falls"
    return f"{verb} by {100 * abs(share):.1f} points"


def _build_response_curve(fit: Calibration) -> Iterator[Block]:
    caption = "The share of calls reached within each time."
    yield Picture("response_curve", _draw_response_curve, caption, id="response-curve")
    listed = [
        [f"{format_minutes(point.minutes)} min", *_format_shares(point.predicted, point.logged)]
        for point in fit.curve
        if point.minutes in _MINUTES_LISTED
    ]
    yield Rows(
        ["Within", "Predicted", "Logged", "Error, points"], listed, id="within", view=DETAILS
    )


def _build_breakdown(
    name: str, groups: list[PredictedVsLogged], found: Findings, view: View
) -> Iterator[Block]:
    if len(groups) > _MAX_GROUPS:
        groups = sorted(groups, key=lambda group: -group.calls)[:_MAX_GROUPS]
    if not groups:
        return
    caption = f"Calls reached {describe_standard(found)}, by {name}."
    yield Picture(
        f"by_{name}", lambda _: _draw_breakdown(groups), caption, id=f"by-{name}", style="small"
    )
    rows = [[g.name, g.calls, *_format_shares(g.predicted, g.logged)] for g in groups]
    headings = [name.title(), "Calls", "Predicted in time", "Logged", "Error, points"]
    yield Rows(headings, rows, id=f"{name}-rows", view=view)


def _format_shares(predicted: float, logged: float) -> list[str]:
    return [percent(predicted), percent(logged), points(predicted - logged)]


def _draw_response_curve(found: Findings) -> "Figure":
    assert found.calibration
    figure, axes = make_figure(5.3, 3.4)
    curve = found.calibration.curve
    minutes = [point.minutes for point in curve]
    axes.plot(minutes, [100 * p.predicted for p in curve], color=BLUE, lw=2, label="Predicted")
    axes.plot(minutes, [100 * p.logged for p in curve], "o", color=INK, ms=3.5, label="Logged")
    style_axes(axes, "Minutes", "% of calls reached")
    axes.set(xlim=(0, None), ylim=(0, 102))
    axes.locator_params(axis="x", integer=True)
    axes.legend(frameon=False, loc="lower right")
    return figure


def _draw_breakdown(groups: list[PredictedVsLogged]) -> "Figure":
    figure, axes = make_figure(4.8, 1.2 + 0.22 * len(groups))
    at = range(len(groups))
    axes.barh(
        at, [100 * g.predicted for g in groups], 0.6, color=BLUE, alpha=0.6, label="Predicted"
    )
    axes.plot([100 * g.logged for g in groups], at, "o", color=INK, ms=5, label="Logged")
    axes.set_yticks(at, [make_printable(g.name[:24]) for g in groups], parse_math=False)
    style_axes(axes, "% reached in time", "")
    axes.set(xlim=(0, 102), ylim=(len(groups) - 0.4, -0.6))
    figure.legend(frameon=False, ncols=2, loc="outside upper right")
    return figure
