"""The roster: how many ambulances work each shift, and how that matches the demand."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from jaxloc.outputs import claims, dispatch_policy
from jaxloc.outputs.blocks import DETAILS, SUMMARY, Block, Heading, Paragraph, Picture, Rows
from jaxloc.outputs.formatting import format_gain, join_names, percent, pluralise
from jaxloc.outputs.sections import moves
from jaxloc.outputs.style import BLUE, GREY, INK, VERMILION, make_figure, make_printable, style_axes
from jaxloc.problem.shifts import HOUR, WEEKDAYS, Shifts
from jaxloc.results.duty import Duty
from jaxloc.results.findings import AllDay, Findings, Today

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_TALL_ROWS = 40


def build_blocks(found: Findings) -> Iterator[Block]:
    if not (duty := found.duty):
        return
    roster_view = DETAILS if moves.are_listed(found) else SUMMARY
    yield Heading("The roster", view=roster_view)
    rows = [
        [
            work.shift,
            " ".join(day[:3] for day in work.days) if len(work.days) < 7 else "every day",
            work.start,
            f"{work.hours:g}",
            work.ambulances,
            f"{work.overtime_hours_a_day:.1f}",
        ]
        for work in duty.shifts
    ]
    headings = ["Shift", "Days", "From", "Hours", "Ambulances", "Overtime, hours a day"]
    yield Rows(headings, rows, left=2, id="shifts", view=DETAILS)
    yield Picture(
        "on_duty",
        _draw_duty_and_demand,
        "The load is how many ambulances the hour's calls would keep busy if the nearest station "
        "always had one. Both are averages over the period's days.",
        id="on-duty",
    )
    yield Picture(
        "roster",
        _draw_duty_by_station,
        "Ambulances on duty, averaged over the week.",
        id="roster-chart",
    )
    used = [work.shift for work in duty.shifts if work.ambulances]
    table = _group_by_station(found)
    rows = [[station, *(own.get(shift, "") for shift in used)] for station, own in table.items()]
    phrases = [
        f"{station} ({', '.join(f'{shift} {count}' for shift, count in own.items())})"
        for station, own in table.items()
    ]
    yield Rows(["Station", *used], rows, phrases=phrases, id="roster", view=roster_view)
    yield from _describe_share_with_queue(found)
    yield from _compare_with_all_day(found, duty)
    yield Paragraph(
        "Overtime is the time on a call after the end of the shift. An hour cannot keep up if the "
        "load exceeds the ambulances on duty, or queued calls wait over ten minutes on average.",
        style="note",
    )


def list_warnings(found: Findings) -> Iterator[str]:
    hours = found.duty.by_hour if found.duty else []
    thin: dict[str, list[str]] = {}
    for hour in hours:
        if not hour.keeps_up:
            days = f" on {join_names(hour.behind_only_on)}" if hour.behind_only_on else ""
            thin.setdefault(days, []).append(f"{hour.hour:02}:00")
    if thin:
        when = [f"in the hours from {', '.join(starts)}{days}" for days, starts in thin.items()]
        yield f"The roster cannot keep up {'; nor '.join(when)}."


def describe_overtime(found: Findings, today: Today) -> Iterator[str]:
    """Yield the sentences about overtime that must accompany a gain over today."""
    if not found.duty or today.overtime_hours_a_day is None or not today.moves:
        return
    overtime = found.duty.overtime_hours_a_day
    if not (overtime or today.overtime_hours_a_day):
        return
    yield (
        f"That includes {overtime:.1f} hours of overtime a day, against "
        f"{today.overtime_hours_a_day:.1f} today."
    )
    if fair := today.same_handovers:
        yield (
            "If today's plan had the same handovers, the difference would be "
            f"{format_gain(fair.gain)}."
        )


def _note_ignored_constraints(found: Findings) -> Iterator[Paragraph]:
    flags = {"max_moves": "--max-moves", "max_loss": "--max-loss"}
    if given := [flag for key, flag in flags.items() if found.settings.get(key) is not None]:
        text = f"The roster keeps to {join_names(given)}, but the fleet all day is placed freely."
        yield Paragraph(text, view=SUMMARY)


def _describe_share_with_queue(found: Findings) -> Iterator[Paragraph]:
    queued = found.judged.share_queued
    if queued is None or dispatch_policy.get_policy(found).queue:
        return
    text = (
        "The replay drops a call when no ambulance is free, which flatters thin hours. If "
        f"calls queue instead, {percent(queued)} are reached in time"
    )
    if found.current and (today := found.current.judged.share_queued) is not None:
        text += f", against {percent(today)} today"
    yield Paragraph(f"{text}.", view=SUMMARY)


def _compare_with_all_day(found: Findings, duty: Duty) -> Iterator[Paragraph]:
    """Show what the shifts themselves gain, apart from the better stations."""
    if not found.all_day:
        return
    # Of the fleets on either side of the roster's hours, the summary has the nearer.
    nearest = min(found.all_day, key=lambda plain: abs(24 * plain.fleet - duty.unit_hours))
    for plain in found.all_day:
        yield Paragraph(_describe_all_day(found, duty, plain), view=DETAILS)
        yield Paragraph(_describe_gain_over(plain), view=SUMMARY if plain is nearest else DETAILS)
    yield from _note_ignored_constraints(found)
    yield from claims.build_gain_caveat(found)


def _describe_all_day(found: Findings, duty: Duty, plain: AllDay) -> str:
    reached = percent(plain.share)
    if not dispatch_policy.get_policy(found).queue:
        reached += f" ({percent(plain.share_queued)} with a queue)"
    text = (
        f"One fleet of {pluralise(plain.fleet, 'ambulance')} all day, for {24 * plain.fleet:,} "
        f"unit-hours, reaches {reached}."
    )
    if fair := plain.same_handovers:
        text += (
            f" With the roster's handovers it reaches {percent(fair.share)}, and works "
            f"{fair.overtime_hours_a_day:.1f} hours of overtime a day to the roster's "
            f"{duty.overtime_hours_a_day:.1f}."
        )
    return text


def _describe_gain_over(plain: AllDay) -> str:
    text = f"Against the best plan found for {pluralise(plain.fleet, 'ambulance')} all day"
    if fair := plain.same_handovers:
        text += f" with the same handovers, the roster differs by {format_gain(fair.gain)}."
    else:
        text += f", the roster differs by {format_gain(plain.gain)}, which includes its overtime."
    if plain.cut_short:
        text += " The search for that fleet was cut short, which flatters the roster."
    return text


def _group_by_station(found: Findings) -> dict[str, dict[str, int]]:
    table: dict[str, dict[str, int]] = {}
    for row in found.roster or []:
        table.setdefault(row.station, {})[row.shift] = row.ambulances
    return table


def _draw_duty_and_demand(found: Findings) -> "Figure":
    assert found.duty
    hours = found.duty.by_hour
    figure, axes = make_figure(5.5, 3)
    axes.stairs([h.erlangs for h in hours], fill=True, color=GREY, alpha=0.35, label="Load")
    axes.stairs([h.on_duty for h in hours], baseline=None, color=BLUE, lw=2.2, label="On duty")
    if thin := [h for h in hours if not h.keeps_up]:
        at = ([h.hour + 0.5 for h in thin], [h.on_duty for h in thin])
        axes.plot(*at, "X", color=VERMILION, ms=8, label="Cannot keep up")
    style_axes(axes, "Hour of the day", "Ambulances")
    axes.set(xticks=range(0, 25, 4), xlim=(0, 24), ylim=(0, None))
    figure.legend(frameon=False, ncols=3, loc="outside upper right")
    return figure


def _rebuild_shifts(duty: Duty) -> Shifts:
    rows = []
    for work in duty.shifts:
        hour, minute = work.start.split(":")
        start = int(hour) * HOUR + int(minute) * 60
        days = [day in work.days for day in WEEKDAYS]
        rows.append((work.shift, start, round(work.hours * HOUR), days))
    return Shifts.of(rows)


def _draw_duty_by_station(found: Findings) -> "Figure":
    assert found.duty
    shifts = _rebuild_shifts(found.duty)
    table = _group_by_station(found)
    # `Shifts` adds an all-day one at the end, which holds nobody here.
    counts = [[own.get(shift, 0) for shift in shifts.names[:-1]] + [0] for own in table.values()]
    on_duty = shifts.by_hour(np.array(counts))
    small = len(table) > _MAX_TALL_ROWS
    figure, axes = make_figure(5.8, 0.8 + len(table) * (0.085 if small else 0.17))
    mesh = axes.pcolormesh(
        on_duty, cmap="Blues", vmin=0, vmax=max(2, on_duty.max()), ec="white", lw=0.3
    )
    labels = [make_printable(station[:22]) for station in table]
    axes.set_yticks(np.arange(len(table)) + 0.5, labels, size=5 if small else 8, parse_math=False)
    axes.set(xticks=range(0, 25, 4), xlabel="Hour of the day", ylim=(len(table), 0))
    axes.tick_params(length=0, colors=INK)
    axes.spines[:].set_visible(False)
    key = figure.colorbar(mesh, ticks=range(int(on_duty.max()) + 2), shrink=0.4, label="On duty")
    assert key.solids is not None
    key.solids.set_rasterized(False)
    return figure
