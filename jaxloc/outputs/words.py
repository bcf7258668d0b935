"""Figures and findings in words, the same on the terminal and on paper."""

from collections.abc import Callable
from typing import Any

Document = dict[str, Any]


def percent(share: float) -> str:
    return f"{share:.1%}"


def points(share: float) -> str:
    return f"{100 * share:+.1f}"


def between(estimate: Document, form: Callable[[float], str] = percent) -> str:
    ends = estimate["interval"]
    return f"{form(ends[0])} to {form(ends[1])}" if ends else "none for one day"


def search_notes(run: Document) -> list[str]:
    """What a reader should know about how far the search got, and what it proved."""
    search, notes = run["search"], []
    details, bound = search["details"], search["bound"]
    if resampled := search["resampled"]:
        growth = f" with {resampled['growth']:g} times the calls" * (resampled["growth"] != 1)
        notes.append(
            f"The search ran on {resampled['days']:,} days resampled from the training period"
            f"{growth}. The shares above count real calls."
        )
    if search["stopped"] == "time limit":
        notes.append("The time limit cut the search short.")
    if history := details.get("history"):
        after = details["after_polish"]
        notes.append(
            f"Decomposition reached {details['before_polish']:,.0f} in iteration {len(history)} or "
            "before"
            + (", with no polish." if after is None else f", and {after:,.0f} with polish.")
        )
        if not details["subproblems_exact"]:
            dual = min(row["dual_estimate"] for row in history)
            notes.append(
                f"The dual's estimate is {dual:,.1f}. It comes from VNS and proves nothing."
            )
    if details.get("model_optimal") is False:
        gap = details["model_gap"]
        left = "an unknown gap" if gap is None else f"a gap of {gap:.2%}"
        notes.append(f"The covering model was not solved to the end, and has {left}.")
    if bound is not None and bound <= run["train"]["covered"]:
        notes.append("Proven: no plan covers more of the training calls.")
    elif bound is not None:
        notes.append(f"Proven: no plan covers more than {bound:,.0f} of the training calls.")
    return notes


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
