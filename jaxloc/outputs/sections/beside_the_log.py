"""A model's predictions beside the log, and the three checks that are made of them."""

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
from jaxloc.outputs.style import BLUE, INK, canvas, printable, tidy
from jaxloc.outputs.words import percent, points, standard_minutes, within
from jaxloc.results.findings import Findings
from jaxloc.results.forecasts import Beside, Calibration, Contrast

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MINUTES_LISTED = (4, 5, 6, 8, 10, 12, 15, 20, 30)
_MOST_GROUPS = 12
_CONTRASTED = {
    "distance": "from the nearest quarter of calls to the farthest",
    "load": "from calls with none open to those with some",
}
_WHAT_RESTS_ON = {
    "share": "Every share, and the fleet that a target takes, rest on this.",
    "distance": "The gain from moving an ambulance rests on this.",
    "load": "The gain from another ambulance rests on this.",
}


def blocks(found: Findings, fit: Calibration) -> Iterator[Block]:
    title = "The model against the log"
    if not fit.model.held_out:
        title += ", on the same days"
    yield Heading(title, view=DETAILS)
    yield from _check("share", found, fit)
    yield from _over_all_calls(fit)

    yield Heading("By the distance to the nearest staffed station", 3, view=DETAILS)
    yield from _check("distance", found, fit)
    yield from _by("distance", fit.by_distance, found, DETAILS)
    if fit.by_load is not None:
        yield Heading("By the calls already open around that station", 3, view=DETAILS)
        yield from _check("load", found, fit)
        yield from _by("load", fit.by_load, found, DETAILS)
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
            yield from _by(name, groups, found, view)


def without_evidence(fit: Calibration) -> list[str]:
    """The checks that had too few calls to judge by, and so could not fail."""
    return [name for name in _WHAT_RESTS_ON if name not in (fit.contrasts or {})]


def _check(name: str, found: Findings, fit: Calibration) -> Iterator[Paragraph]:
    if not fit.checks:
        return
    has_failed = name in claims.failed(fit.checks)
    if contrast := (fit.contrasts or {}).get(name):
        outcome = "FAILS" if has_failed else "passes"
        text = f"The {name} check {outcome}: {_contrast(name, contrast, found)}."
    else:
        text = f"The {name} check had too few calls to judge by."
    style = "warning" if has_failed else ""
    yield Paragraph(f"{text} {_WHAT_RESTS_ON[name]}", id=f"{name}-check", style=style, view=SUMMARY)


def _contrast(name: str, contrast: Contrast, found: Findings) -> str:
    limit = (
        within(found)
        if contrast.minutes is None
        else f"within {standard_minutes(contrast.minutes)} minutes"
    )
    if name == "share":
        return (
            f"the share reached {limit} is {percent(contrast.predicted)} in the model, and "
            f"{percent(contrast.logged)} in the log"
        )
    return (
        f"{_CONTRASTED[name]}, the share reached {limit} {_fall(contrast.predicted)} in the model, "
        f"and {_fall(contrast.logged)} in the log"
    )


def _fall(share: float) -> str:
    verb = "rises" if share < 0 else "falls"
    return f"{verb} by {100 * abs(share):.1f} points"


def _over_all_calls(fit: Calibration) -> Iterator[Block]:
    caption = "The share of calls reached within each time."
    yield Picture("response_curve", _curve, caption, id="response-curve")
    listed = [
        [f"{standard_minutes(point.minutes)} min", *_shares(point.predicted, point.logged)]
        for point in fit.curve
        if point.minutes in _MINUTES_LISTED
    ]
    yield Rows(
        ["Within", "Predicted", "Logged", "Error, points"], listed, id="within", view=DETAILS
    )


def _by(name: str, groups: list[Beside], found: Findings, view: View) -> Iterator[Block]:
    if len(groups) > _MOST_GROUPS:
        groups = sorted(groups, key=lambda group: -group.calls)[:_MOST_GROUPS]
    if not groups:
        return
    caption = f"Calls reached {within(found)}, by {name}."
    yield Picture(f"by_{name}", lambda _: _dots(groups), caption, id=f"by-{name}", style="small")
    rows = [[g.name, g.calls, *_shares(g.predicted, g.logged)] for g in groups]
    headings = [name.title(), "Calls", "Predicted in time", "Logged", "Error, points"]
    yield Rows(headings, rows, id=f"{name}-rows", view=view)


def _shares(predicted: float, logged: float) -> list[str]:
    return [percent(predicted), percent(logged), points(predicted - logged)]


def _curve(found: Findings) -> "Figure":
    assert found.calibration
    figure, axes = canvas(5.3, 3.4)
    curve = found.calibration.curve
    minutes = [point.minutes for point in curve]
    axes.plot(minutes, [100 * p.predicted for p in curve], color=BLUE, lw=2, label="Predicted")
    axes.plot(minutes, [100 * p.logged for p in curve], "o", color=INK, ms=3.5, label="Logged")
    tidy(axes, "Minutes", "% of calls reached")
    axes.set(xlim=(0, None), ylim=(0, 102))
    axes.locator_params(axis="x", integer=True)
    axes.legend(frameon=False, loc="lower right")
    return figure


def _dots(groups: list[Beside]) -> "Figure":
    figure, axes = canvas(4.8, 1.2 + 0.22 * len(groups))
    at = range(len(groups))
    axes.barh(
        at, [100 * g.predicted for g in groups], 0.6, color=BLUE, alpha=0.6, label="Predicted"
    )
    axes.plot([100 * g.logged for g in groups], at, "o", color=INK, ms=5, label="Logged")
    axes.set_yticks(at, [printable(g.name[:24]) for g in groups], parse_math=False)
    tidy(axes, "% reached in time", "")
    axes.set(xlim=(0, 102), ylim=(len(groups) - 0.4, -0.6))
    figure.legend(frameon=False, ncols=2, loc="outside upper right")
    return figure
