"""Prints the result of `jaxloc check`."""

from jaxloc.cli.terminal import console, print_table
from jaxloc.outputs.formatting import (
    describe_left_out,
    describe_service_source,
    describe_standard,
    format_minutes,
    percent,
)
from jaxloc.outputs.sections.contract import build_check_table
from jaxloc.results.findings import Findings
from jaxloc.results.log_facts import Gaps, LogFacts, PriorityFacts, ShiftFacts, TodayFacts

_MAX_PRIORITIES = 30


def print_check(found: Findings, log: LogFacts) -> None:
    understood = found.understood
    taken = understood.columns | understood.formats
    print_table(
        ("Read as", "Column or format"),
        [(k.replace("_", " "), v) for k, v in taken.items()],
        left=2,
    )

    daily, reach = log.calls_a_day, log.out_of_reach
    facts = {
        "Period": log.period,
        "Days": f"{log.days:,} with calls, {log.days_without_calls:,} without",
        "Calls": f"{log.calls:,}, from {understood.rows:,} rows",
        "Calls a day": f"{daily.mean:,.1f}, from {daily.least:,} to {daily.most:,}",
        "Around": "latitude {}, longitude {}".format(*log.centre) if log.centre else "",
        "Stations": f"{log.stations:,}",
        "Service time": f"{log.mean_service_minutes:.1f} minutes on average; "
        + describe_service_source(found),
        "Load": log.erlangs
        and f"{log.erlangs:.1f} erlangs (ambulances out, if the nearest always went)",
        "Out of reach": f"{reach.calls:,} calls ({percent(reach.share)}) "
        f"have no station {describe_standard(found)}",
        "Rows left out": "\n".join(describe_left_out(found)) or "none",
        "Gaps in the log": _describe_gaps(log.gaps),
    }
    print_table(("The log", ""), [fact for fact in facts.items() if fact[1]], left=2)
    _print_priorities(log.priorities or [])
    if found.contract:
        table = build_check_table(found.contract)
        print_table(table.headings, table.rows, table.left)
    _print_shifts(log.shifts or [])
    if log.today:
        _print_today(log.today)
    if {"response", "scene"} & set(taken) and not found.calibrated:
        console().print(
            "The log has response times. `jaxloc calibrate` learns the service from them, and "
            "checks whether it can forecast."
        )


def _print_priorities(priorities: list[PriorityFacts]) -> None:
    commonest = sorted(priorities, key=lambda each: -each.calls)[:_MAX_PRIORITIES]
    rows = [
        (each.name, each.calls, format_minutes(each.standard), f"{each.weight:g}")
        for each in priorities
        if each in commonest
    ]
    if rest := [each.calls for each in priorities if each not in commonest]:
        rows.append((f"{len(rest):,} rarer ones", sum(rest), "", ""))
    if rows:
        print_table(("Priority", "Calls", "Standard, minutes", "Weight"), rows)


def _print_shifts(shifts: list[ShiftFacts]) -> None:
    rows = []
    for shift in shifts:
        days = "every day" if len(shift.days) == 7 else " ".join(day[:3] for day in shift.days)
        rows.append((shift.name, days, shift.start, f"{shift.hours:.4g}"))
    if rows:
        print_table(("Shift", "Starts on", "At", "Hours"), rows, left=2)


def _print_today(today: TodayFacts) -> None:
    rows = [(slot.station, slot.shift, slot.ambulances) for slot in today.berths]
    print_table(("Today's plan", "Shift", "Ambulances"), rows, left=2)
    console().print(
        f"Today's plan has {today.unit_hours:,.5g} unit-hours a day, and at most "
        f"{today.fleet:,} on duty."
    )


def _describe_gaps(gaps: Gaps) -> str:
    lines = [f"{gaps.count:,}, of {gaps.hours:,.1f} hours in all" if gaps.count else "none"]
    for gap in gaps.longest[:5]:
        lines.append(
            f"{gap.hours:,.1f} h after {gap.after} ({gap.calls_expected:,} calls expected)"
        )
    return "\n".join(lines)
