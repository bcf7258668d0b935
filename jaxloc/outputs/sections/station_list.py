"""The plan's tables: one with a row for each station, and one for each period."""

from collections.abc import Iterator

from jaxloc.outputs import dispatch_policy
from jaxloc.outputs.blocks import DETAILS, REPORT, SUMMARY, Block, Heading, Paragraph, Rows, View
from jaxloc.outputs.formatting import (
    format_dates,
    format_interval,
    get_size_words,
    keep_staffed,
    percent,
)
from jaxloc.outputs.sections import breakdown, moves, response_times
from jaxloc.results.findings import Findings


def build_blocks(found: Findings) -> Iterator[Block]:
    yield Heading("The plan, station by station", view=_choose_view(found))
    yield _build_station_table(found)
    busy = (
        "Time busy (unit-hour utilisation) is the share of its time that each of the station's "
        "ambulances spends on calls"
    )
    if found.posts:
        busy += (
            ", without the drives to posts. It and the calls are counted under the crew's own "
            "station, from whichever post it was sent"
        )
    elif dispatch_policy.get_policy(found).free_at != "home":
        busy += ", without the drive home"
    yield Paragraph(f"{busy}.", style="note")
    yield _build_period_table(found)
    if found.train:
        yield Paragraph(_explain_periods(found), style="note")
    yield from breakdown.build_other_zones(found)
    yield from response_times.build_other_zones(found)


def _choose_view(found: Findings) -> View:
    """The summary lists the stations only if it has no roster or list of changes."""
    if found.runs:
        return REPORT
    return DETAILS if found.duty or moves.are_listed(found) else SUMMARY


def _explain_periods(found: Findings) -> str:
    how = "replayed without a break"
    if found.search and dispatch_policy.get_policy(found).kernel_is_exact:
        how = "each begun with every ambulance free"
    text = f"Train: the days that the plan was made from, {how}."
    if found.test:
        text += " Test: the days that it is judged on, replayed without a break."
    return text


def _build_station_table(found: Findings) -> Rows:
    today = found.current.plan if found.current else None
    served = {row.station: row for row in found.served.by_station} if found.served else {}
    rows = []
    for station, count in found.plan.items():
        counts = [today[station], count] if today else [count]
        if not any(counts):
            continue
        work = served.get(station)
        load = [work.calls, percent(work.utilisation)] if work else ["", ""]
        rows.append([station, *counts, *load])
    wording = get_size_words(found)
    count_headings = ["Today", wording.new_count_heading] if today else [wording.count_heading]
    headings = ["Station", *count_headings, "Calls", "Time busy"]
    phrases = [f"{count} at {station}" for station, count in keep_staffed(found.plan).items()]
    if found.units and not found.duty:
        phrases = [f"{r.ambulances} {r.kind} at {r.station}" for r in found.units if r.ambulances]
    return Rows(headings, rows, phrases=phrases, id="stations", view=_choose_view(found))


def _build_period_table(found: Findings) -> Rows:
    today = found.current.judged if found.current else None
    rows = [
        [name, format_dates(p.period), p.calls, p.covered, percent(p.share), format_interval(p)]
        for name, p in (("Train", found.train), ("Test", found.test), ("Today's plan", today))
        if p
    ]
    headings = ["", "Period", "Calls", "In time", "Share", "95% interval"]
    return Rows(headings, rows, left=2, id="periods", view=REPORT if found.runs else DETAILS)
