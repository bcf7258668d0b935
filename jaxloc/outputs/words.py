"""Figures and findings in plain words, the same on the terminal and on paper."""

import datetime
from collections.abc import Callable
from pathlib import PureWindowsPath

from jaxloc.results.findings import Estimate, Findings, Move, Variant


def percent(share: float) -> str:
    """Never 100.0% with a call missed, nor 0.0% with one covered."""
    return f"{min(max(share, 0.001), 0.999) if 0 < share < 1 else share:.1%}"


def points(share: float) -> str:
    return f"{100 * share:+.1f}"


def between(estimate: Estimate, form: Callable[[float], str] = percent) -> str:
    ends = estimate.interval
    return f"{form(ends[0])} to {form(ends[1])}" if ends else "none for one day"


def several(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def dates(period: str) -> str:
    first, last = (datetime.date.fromisoformat(day) for day in (period.split("..") * 2)[:2])
    end = f"{last.day} {last:%B %Y}"
    if first == last:
        return end
    pattern = (
        ""
        if first.replace(day=1) == last.replace(day=1)
        else " %B" + " %Y" * (first.year != last.year)
    )
    return f"{first.day}{first.strftime(pattern)} to {end}"


def within(found: Findings) -> str:
    if isinstance(found.standard, dict):
        return "within their priority's standard"
    return f"within {found.standard:g} minutes"


def file_name(path: str) -> str:
    """A reader needs the name, not the analyst's folders. This takes both kinds of slash."""
    return PureWindowsPath(path).name.removeprefix("the ")


def staffed(plan: dict[str, int]) -> dict[str, int]:
    return {station: count for station, count in plan.items() if count}


def move(step: Move) -> str:
    source = f"{step.source}" + (f" ({step.from_shift})" if step.from_shift else "")
    target = f"{step.target}" + (f" ({step.to_shift})" if step.to_shift else "")
    if step.source is None:
        return f"add {step.ambulances} at {target}"
    if step.target is None:
        return f"remove {step.ambulances} from {source}"
    return f"move {step.ambulances} from {source} to {target}"


def force(found: Findings) -> str:
    """Such as "8 ambulances"."""
    return (
        several(round(found.duty.unit_hours), "unit-hour") + " a day"
        if found.duty
        else several(found.fleet, "ambulance")
    )


def variant(other: Variant) -> list[str]:
    """Its moves, its share, and its gain with the interval."""
    steps = "; ".join(map(move, other.moves)) or "no change"
    return [steps, percent(other.share), points(other.gain.share), between(other.gain, points)]


def left_out(found: Findings) -> list[str]:
    lines = []
    for reason, dropped in found.understood.left_out.items():
        rows = ", ".join(map(str, dropped.rows[:5])) + ", …" * (dropped.count > 5)
        where = f" (row{'s' * (dropped.count > 1)} {rows})" if dropped.rows else ""
        lines.append(f"{dropped.count:,}: {reason}{where}")
    return lines


def service_source(found: Findings) -> str:
    understood, default = found.understood, found.settings["travel"]["service"]
    usual = (
        "the model's" if found.calibrated and found.calibrated.service else f"{default:g} minutes"
    )
    if not {"service", "cleared"} & set(understood.columns):
        return f"not logged, so {usual} is assumed"
    filled = understood.service_filled
    return "as logged" + f", with {filled:,} missing ones set to {usual}" * bool(filled)
