"""Figures and findings in plain words, the same on the terminal and on paper."""

import datetime
from collections.abc import Callable
from typing import Any

Document = dict[str, Any]

CAUSES = {
    "no_station_close_enough": "No staffed station close enough",
    "close_ones_busy": "The close ambulances were busy",
    "no_ambulance_free": "No ambulance was free to go",
}


def percent(share: float) -> str:
    """Never 100.0% with a call missed, nor 0.0% with one covered."""
    return f"{min(max(share, 0.001), 0.999) if 0 < share < 1 else share:.1%}"


def points(share: float) -> str:
    return f"{100 * share:+.1f}"


def between(estimate: Document, form: Callable[[float], str] = percent) -> str:
    ends = estimate["interval"]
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


def judged_on(document: Document) -> str:
    return "test" if "test" in document else "train"


def staffed(plan: dict[str, int]) -> dict[str, int]:
    return {station: count for station, count in plan.items() if count}


def move(step: Document) -> str:
    if step["from"] is None:
        return f"add {step['ambulances']} at {step['to']}"
    if step["to"] is None:
        return f"remove {step['ambulances']} from {step['from']}"
    return f"move {step['ambulances']} from {step['from']} to {step['to']}"


def moves(steps: list[Document]) -> str:
    return "; ".join(map(move, steps)) or "no change"


def conditions(case: Document) -> str:
    harder = [f"drives take {case['drive'] - 1:.0%} longer"] * (case["drive"] != 1)
    harder += [f"{case['demand'] - 1:.0%} more calls"] * (case["demand"] != 1)
    return (", and ".join(harder) or "calls and roads as they are").capitalize()


def wait(minutes: float) -> str:
    if minutes >= 2880:
        return f"{minutes / 1440:,.0f} days"
    return f"{minutes:.1f} min" if minutes < 120 else f"{minutes / 60:.1f} hours"


def left_out(document: Document) -> list[str]:
    lines = []
    for reason, found in document["understood"]["left_out"].items():
        rows = ", ".join(map(str, found["rows"][:5])) + ", …" * (found["count"] > 5)
        where = f" (row{'s' * (found['count'] > 1)} {rows})" if found["rows"] else ""
        lines.append(f"{found['count']:,}: {reason}{where}")
    return lines


def service_source(document: Document) -> str:
    understood, default = document["understood"], document["settings"]["travel"]["service"]
    if not {"service", "cleared"} & set(understood["columns"]):
        return f"not logged, so {default:g} minutes is assumed"
    filled = understood["service_filled"]
    return "as logged" + f", with {filled:,} missing ones set to {default:g} minutes" * bool(filled)
