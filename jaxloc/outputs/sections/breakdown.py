"""Breaks the coverage down by cause of a miss, hour, weekday, zone and day."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from jaxloc.outputs import claims, dispatch_policy
from jaxloc.outputs.blocks import Block, Heading, Paragraph, Picture, Rows
from jaxloc.outputs.formatting import format_dates, percent, pluralise
from jaxloc.outputs.style import BLUE, make_figure, set_tooltip, style_axes
from jaxloc.results.coverage import SMALLEST_GROUP, Group, Missed
from jaxloc.results.findings import Findings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_FIRST_ZONES = 12


def build_blocks(found: Findings) -> Iterator[Block]:
    if not (served := found.served):
        return
    period = found.judged
    yield Heading("Who is served")
    if minutes := served.response_minutes:
        text = (
            f"Half of the calls that get an ambulance are reached within {minutes.median:.1f} "
            "minutes"
        )
        if not found.minutes:  # An older result has no section of response times.
            text += f", and nine in ten within {minutes.p90:.1f}. Their mean is {minutes.mean:.1f}"
        lost = f" That leaves out the {pluralise(period.lost, 'call')} that got no ambulance."
        yield Paragraph(f"{text}.{lost if period.lost else ''}", id="responses")
    yield from _build_causes(found, served.missed)
    yield Picture(
        "by_hour", _draw_by_hour, "Calls reached in time, by hour.", id="by-hour", style="half"
    )
    caption = "Calls reached in time, by weekday."
    yield Picture("by_weekday", _draw_by_weekday, caption, id="by-weekday", style="half")
    if zones := served.by_zone:
        many = len(zones) > _FIRST_ZONES
        yield Heading(
            f"The {_FIRST_ZONES} zones with the most missed calls" if many else "By zone", 3
        )
        yield _build_table("Zone", {g.zone: g for g in zones[:_FIRST_ZONES]}, "zones")
    if served.worst_days:
        yield Heading("The worst days", 3)
        yield _build_table(
            "Day", {format_dates(str(g.day)): g for g in served.worst_days}, "worst-days"
        )


def _build_causes(found: Findings, missed: Missed) -> Iterator[Block]:
    policy = dispatch_policy.get_policy(found)
    busy = "The close ambulances were busy"
    if policy.move_ups:
        busy += ", on the road, or at other posts"
    elif policy.free_at == "road":
        busy += ", or not yet home"
    none_free = "No ambulance was free to go"
    if policy.queue:
        none_free = "No ambulance was free, so the call waited"
    causes = {
        "No staffed station close enough": missed.no_station_close_enough,
        busy: missed.close_ones_busy,
        none_free: missed.no_ambulance_free,
    }
    rows = [[text, calls, percent(calls / found.judged.calls)] for text, calls in causes.items()]
    yield Rows(["Why calls are missed", "Calls", "Of all calls"], rows, id="missed")

    if claims.get_status(found) is claims.ForecastStatus.FAILED:
        note = "This split is the model's, which fails a check, so it does not show what to fix."
    else:
        note = (
            "The first kind calls for ambulances at other sites. The other two call for more "
            "ambulances in the busy areas, or less time on each call."
        )
    if found.calibrated:
        note += " The first kind includes slow responses from a close station."
    if policy.free_at == "road":
        note += " The second is net of the calls that a passing ambulance reached sooner."
    yield Paragraph(note, style="note")


def build_other_zones(found: Findings) -> Iterator[Block]:
    """Yield the table of the remaining zones, which is long and goes at the end of the report."""
    if found.served and (zones := (found.served.by_zone or [])[_FIRST_ZONES:]):
        yield Heading("The other zones")
        yield _build_table("Zone", {g.zone: g for g in zones}, "other-zones")


def _build_table(heading: str, groups: dict[Any, Group], id: str) -> Rows:
    rows = [[name, g.calls, g.calls - g.covered, percent(g.share)] for name, g in groups.items()]
    return Rows([heading, "Calls", "Missed", "In time"], rows, id=id)


def _draw_by_hour(found: Findings) -> "Figure":
    assert found.served
    figure = _draw_shares({(g.hour or 0) + 0.5: (f"{g.hour}:00", g) for g in found.served.by_hour})
    figure.axes[0].set(xticks=range(0, 25, 4), xlim=(0, 24), xlabel="Hour of the day")
    return figure


def _draw_by_weekday(found: Findings) -> "Figure":
    assert found.served
    named = [(str(group.weekday), group) for group in found.served.by_weekday]
    figure = _draw_shares(dict(enumerate(named)))
    figure.axes[0].set_xticks(range(len(named)), [name[:3] for name, _ in named])
    figure.axes[0].set_xlabel("Day of the week")
    return figure


def _draw_shares(groups: dict[float, tuple[str, Group]]) -> "Figure":
    figure, axes = make_figure(4.4, 2.7)
    shown = {x: named for x, named in groups.items() if named[1].calls >= SMALLEST_GROUP}
    bars = axes.bar(list(shown), [100 * group.share for _, group in shown.values()], color=BLUE)
    for bar, (name, group) in zip(bars, shown.values(), strict=True):
        set_tooltip(bar, f"{name}: {percent(group.share)} of {group.calls:,} calls")
    style_axes(axes, "", "% reached in time")
    axes.set_ylim(0, 100)
    return figure
