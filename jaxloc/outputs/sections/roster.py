"""The roster: who works when, against the demand."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from jaxloc.outputs.blocks import Block, Heading, Paragraph, Picture, Rows
from jaxloc.outputs.style import BLUE, GREY, INK, VERMILION, canvas, printable, tidy
from jaxloc.outputs.words import between, percent, points, several
from jaxloc.problem.shifts import HOUR, WEEKDAYS, Shifts
from jaxloc.results.findings import Findings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def blocks(found: Findings) -> Iterator[Block]:
    if not (duty := found.duty):
        return
    yield Heading("The roster", brief=True)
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
    yield Rows(headings, rows, left=2, id="shifts", brief=True)
    yield Picture(
        "on_duty",
        _against_demand,
        "The load is how many ambulances the hour's calls would keep busy if the nearest station "
        "always had one. Both are averages over the week.",
        id="on-duty",
    )
    yield Picture(
        "roster", _by_station, "Ambulances on duty, averaged over the week.", id="roster-chart"
    )
    used, table = [work.shift for work in duty.shifts if work.ambulances], _table(found)
    rows = [[station, *(own.get(shift, "") for shift in used)] for station, own in table.items()]
    yield Rows(["Station", *used], rows, id="roster", brief=True)
    yield Paragraph("Overtime is the time on a call after the end of the shift.", style="note")


def sentences(found: Findings) -> Iterator[str]:
    if not (duty := found.duty):
        return
    if (queued := found.judged.share_queued) is not None:
        today = found.current.judged.share_queued if found.current else None
        yield (
            "The replay drops a call when no ambulance is free, which flatters thin hours. If "
            "calls "
            f"queue instead, {percent(queued)} are reached in time"
            + ("." if today is None else f", against {percent(today)} today.")
        )
    if thin := [f"{hour.hour:02}:00" for hour in duty.by_hour if not hour.keeps_up]:
        yield (
            f"Warning: it cannot keep up in the hours from {', '.join(thin)}. There the load "
            "exceeds the ambulances on duty, or queued calls wait over ten minutes on average."
        )
    for plain in found.all_day or []:
        yield (
            f"One fleet of {several(plain.fleet, 'ambulance')} all day, for {24 * plain.fleet:,} "
            f"unit-hours, reaches {percent(plain.share)} ({percent(plain.share_queued)} with a "
            f"queue). The roster differs by {points(plain.gain.share)} points "
            f"(95% interval {between(plain.gain, points)})."
        ) + " The search for that fleet was cut short, which flatters the roster." * plain.cut_short


def _table(found: Findings) -> dict[str, dict[str, int]]:
    table: dict[str, dict[str, int]] = {}
    for row in found.roster or []:
        table.setdefault(row.station, {})[row.shift] = row.ambulances
    return table


def _against_demand(found: Findings) -> "Figure":
    assert found.duty
    hours, (figure, axes) = found.duty.by_hour, canvas(5.5, 3)
    axes.stairs([h.erlangs for h in hours], fill=True, color=GREY, alpha=0.35, label="Load")
    axes.stairs([h.on_duty for h in hours], baseline=None, color=BLUE, lw=2.2, label="On duty")
    if thin := [h for h in hours if not h.keeps_up]:
        at = ([h.hour + 0.5 for h in thin], [h.on_duty for h in thin])
        axes.plot(*at, "X", color=VERMILION, ms=8, label="Cannot keep up")
    tidy(axes, "Hour of the day", "Ambulances")
    axes.set(xticks=range(0, 25, 4), xlim=(0, 24), ylim=(0, None))
    figure.legend(frameon=False, ncols=3, loc="outside upper right")
    return figure


def _by_station(found: Findings) -> "Figure":
    assert found.duty
    shifts = Shifts.of(
        [
            (
                w.shift,
                int(w.start[:2]) * HOUR + int(w.start[3:]) * 60,
                round(w.hours * HOUR),
                [d in w.days for d in WEEKDAYS],
            )
            for w in found.duty.shifts
        ]
    )
    table = _table(found)
    counts = [[own.get(shift, 0) for shift in shifts.names[:-1]] + [0] for own in table.values()]
    on_duty, small = shifts.by_hour(np.array(counts)), len(table) > 40
    figure, axes = canvas(5.8, 0.8 + len(table) * (0.085 if small else 0.17))
    mesh = axes.pcolormesh(
        on_duty, cmap="Blues", vmin=0, vmax=max(2, on_duty.max()), ec="white", lw=0.3
    )
    labels = [printable(station[:22]) for station in table]
    axes.set_yticks(np.arange(len(table)) + 0.5, labels, size=5 if small else 8, parse_math=False)
    axes.set(xticks=range(0, 25, 4), xlabel="Hour of the day", ylim=(len(table), 0))
    axes.tick_params(length=0, colors=INK)
    axes.spines[:].set_visible(False)
    figure.colorbar(
        mesh, ticks=range(int(on_duty.max()) + 2), shrink=0.4, label="On duty"
    ).solids.set_rasterized(False)  # type: ignore[union-attr]
    return figure
