"""The plan station by station, and period by period."""

from collections.abc import Iterator

from jaxloc.outputs import dispatching
from jaxloc.outputs.blocks import DETAILS, REPORT, SUMMARY, Block, Heading, Paragraph, Rows, View
from jaxloc.outputs.sections import moves, who
from jaxloc.outputs.words import between, dates, percent, size_words, staffed
from jaxloc.results.findings import Findings


def blocks(found: Findings) -> Iterator[Block]:
    yield Heading("The plan, station by station", view=_view_of_the_plan(found))
    yield _stations(found)
    busy = (
        "Time busy (unit-hour utilisation) is the share of its time that each of the station's "
        "ambulances spends on calls"
    )
    if found.posts:
        busy += (
            ", without the drives to posts. It and the calls are counted under the crew's own "
            "station, from whichever post it was sent"
        )
    elif dispatching.rules_of(found).free_at != "home":
        busy += ", without the drive home"
    yield Paragraph(f"{busy}.", style="note")
    yield _periods(found)
    if found.train:
        yield Paragraph(_of_the_periods(found), style="note")
    yield from who.other_zones(found)


def _view_of_the_plan(found: Findings) -> View:
    """The summary lists the stations only if it has no roster or list of changes."""
    if found.runs:
        return REPORT
    return DETAILS if found.duty or moves.are_listed(found) else SUMMARY


def _of_the_periods(found: Findings) -> str:
    how = "replayed without a break"
    if dispatching.rules_of(found).kernel_is_exact:
        how = "each begun with every ambulance free"
    text = f"Train: the days that the plan was made from, {how}."
    if found.test:
        text += " Test: the days that it is judged on, replayed without a break."
    return text


def _stations(found: Findings) -> Rows:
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
    wording = size_words(found)
    count_headings = ["Today", wording.new_count_heading] if today else [wording.count_heading]
    headings = ["Station", *count_headings, "Calls", "Time busy"]
    phrases = [f"{count} at {station}" for station, count in staffed(found.plan).items()]
    return Rows(headings, rows, phrases=phrases, id="stations", view=_view_of_the_plan(found))


def _periods(found: Findings) -> Rows:
    today = found.current.judged if found.current else None
    rows = [
        [name, dates(p.period), p.calls, p.covered, percent(p.share), between(p)]
        for name, p in (("Train", found.train), ("Test", found.test), ("Today's plan", today))
        if p
    ]
    headings = ["", "Period", "Calls", "In time", "Share", "95% interval"]
    return Rows(headings, rows, left=2, id="periods", view=REPORT if found.runs else DETAILS)
