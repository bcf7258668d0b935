"""Formats numbers, dates and moves in the same way for the terminal, the report and the page."""

import datetime
from collections.abc import Callable
from pathlib import PureWindowsPath
from typing import NamedTuple

from jaxloc.results.findings import Estimate, Findings, Gain, Move, Variant

_MAX_ROWS_LISTED = 5


class SizeWords(NamedTuple):
    """The wording for a plan's size. It differs for a roster, which has no single fleet size."""

    unit: str  # what a size is counted in
    size_heading: str
    moved: str  # what a move shifts
    fleet: str  # with {} for "8 ambulances"
    fleet_tile: str
    count_heading: str  # over the stations' ambulances
    new_count_heading: str  # the same, beside today's
    marker: str  # what the number at a station on the map is
    hours: str  # the assumption about when ambulances work


_ALL_DAY = SizeWords(
    unit="ambulance",
    size_heading="Fleet",
    moved="ambulance",
    fleet="{}",
    fleet_tile="ambulances",
    count_heading="Ambulances",
    new_count_heading="New",
    marker="that station's ambulances",
    hours="The fleet is the same day and night.",
)
_IN_SHIFTS = SizeWords(
    unit="unit-hour",
    size_heading="Unit-hours",
    moved="shift",
    fleet="up to {}",
    fleet_tile="ambulances at once, at most",
    count_heading="Most at once",
    new_count_heading="New, most at once",
    marker="that station's ambulances, at their most in the week",
    hours="An ambulance is sent until its shift ends, and finishes that call.",
)


def get_size_words(found: Findings) -> SizeWords:
    return _IN_SHIFTS if found.duty else _ALL_DAY


def describe_size(found: Findings) -> str:
    """Return a phrase such as "8 ambulances" or "192 unit-hours a day"."""
    sizes = [
        (work.unit_hours if found.duty else work.ambulances, work.kind)
        for work in found.kinds or []
    ]
    mix = f" ({', '.join(f'{size:,.0f} {kind}' for size, kind in sizes)})" if sizes else ""
    if found.duty:
        return pluralise(round(found.duty.unit_hours), "unit-hour") + f" a day{mix}"
    return pluralise(found.fleet, "ambulance") + mix


def describe_demand(found: Findings) -> str:
    """Say which demand the headline's figures are for. Older results have none with growth."""
    if found.growth == 1:
        return ""
    return f" with {found.growth:g} times the calls" if found.grown else " at today's demand"


def name_todays_plan(found: Findings, fleet: int) -> str:
    """Return "today's plan", or a phrase such as "today's 8" if the fleet size changes."""
    if found.duty or fleet == found.fleet:
        return "today's plan"
    return f"today's {fleet}"


def percent(share: float) -> str:
    """Format a share. It never rounds to 100.0% or 0.0% unless that is exact."""
    if 0 < share < 1:
        share = min(max(share, 0.001), 0.999)
    return f"{share:.1%}"


def points(share: float) -> str:
    """Format a difference of shares as signed percentage points."""
    return f"{100 * share:+.1f}"


def format_interval(estimate: Estimate, form: Callable[[float], str] = percent) -> str:
    ends = estimate.interval
    return f"{form(ends[0])} to {form(ends[1])}" if ends else "none for one day"


def format_gain(gain: Gain) -> str:
    return f"{points(gain.share)} points (95% interval {format_interval(gain, points)})"


def pluralise(count: int, noun: str) -> str:
    """Return a count with its noun, such as "1 call" or "2,000 calls"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def join_names(names: list[str]) -> str:
    """Join names as "a, b and c"."""
    if len(names) == 1:
        return names[0]
    return f"{', '.join(names[:-1])} and {names[-1]}"


def format_dates(period: str) -> str:
    """Format a period as "1 to 28 February 2025", without repeating the month or year."""
    ends = period.split("..")
    first = datetime.date.fromisoformat(ends[0])
    last = datetime.date.fromisoformat(ends[-1])
    end = f"{last.day} {last:%B %Y}"
    if first == last:
        return end
    if first.year != last.year:
        return f"{first.day} {first:%B %Y} to {end}"
    if first.month != last.month:
        return f"{first.day} {first:%B} to {end}"
    return f"{first.day} to {end}"


def describe_standard(found: Findings) -> str:
    if found.settings.get("standard_by_zone"):
        return "within their own standard"
    if isinstance(found.standard, dict):
        return "within their priority's standard"
    return f"within {format_minutes(found.standard)} minutes"


def format_minutes(minutes: float) -> str:
    """Format minutes as a decimal, or as 8:59 where the decimal would be 8.98333."""
    seconds = round(minutes * 60)
    if seconds % 3 == 0 or abs(minutes * 60 - seconds) > 1e-6:
        return f"{minutes:g}"
    return f"{seconds // 60}:{seconds % 60:02}"


def get_file_name(path: str) -> str:
    """Return the file's name without the analyst's folders. Either kind of slash is allowed."""
    return PureWindowsPath(path).name.removeprefix("the ")


def keep_staffed(plan: dict[str, int]) -> dict[str, int]:
    return {station: count for station, count in plan.items() if count}


def describe_move(step: Move) -> str:
    source = _name_slot(step.source, step.from_shift)
    target = _name_slot(step.target, step.to_shift)
    units = f"{step.ambulances} {step.kind}" if step.kind else step.ambulances
    if step.source is None:
        return f"add {units} at {target}"
    if step.target is None:
        return f"remove {units} from {source}"
    return f"move {units} from {source} to {target}"


def _name_slot(station: str | None, shift: str | None) -> str:
    return f"{station} ({shift})" if shift else f"{station}"


def format_variant(other: Variant) -> list[str]:
    """Return a variant's table cells: its moves, share, gain and interval."""
    unmoved = "the same stations" if other.posts else "no change"
    steps = "; ".join(map(describe_move, other.moves)) or unmoved
    return [
        steps,
        percent(other.share),
        points(other.gain.share),
        format_interval(other.gain, points),
    ]


def describe_left_out(found: Findings) -> list[str]:
    lines = []
    for reason, dropped in found.understood.left_out.items():
        line = f"{dropped.count:,}: {reason}"
        if dropped.rows:
            noun = "rows" if dropped.count > 1 else "row"
            rows = ", ".join(map(str, dropped.rows[:_MAX_ROWS_LISTED]))
            if dropped.count > _MAX_ROWS_LISTED:
                rows += ", …"
            line += f" ({noun} {rows})"
        lines.append(line)
    return lines


def describe_service_source(found: Findings) -> str:
    understood = found.understood
    usual = f"{found.settings['travel']['service']:g} minutes"
    if found.calibrated and found.calibrated.service:
        usual = "the model's"
    if not {"service", "cleared"} & set(understood.columns):
        return f"not logged, so {usual} is assumed"
    if understood.service_filled:
        return f"as logged, with {understood.service_filled:,} missing ones set to {usual}"
    return "as logged"
