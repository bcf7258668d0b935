"""Each kind of unit: where it stands, and how busy it is."""

from collections import Counter
from collections.abc import Iterator

from jaxloc.outputs.blocks import DETAILS, SUMMARY, Block, Heading, Paragraph, Rows
from jaxloc.outputs.formatting import get_size_words, percent, pluralise
from jaxloc.results.findings import Findings
from jaxloc.results.kinds import KindWork


def build_blocks(found: Findings) -> Iterator[Block]:
    if not found.kinds:
        return
    yield Heading("Kinds of unit", view=SUMMARY)
    yield Paragraph(" ".join(map(_describe_work, found.kinds)), id="kinds", view=SUMMARY)
    rows = [
        [work.kind, work.ambulances, f"{work.unit_hours:g}", work.calls, _format_busy(work)]
        for work in found.kinds
    ]
    headings = [
        "Kind",
        get_size_words(found).count_heading,
        "Unit-hours a day",
        "Calls",
        "Time busy",
    ]
    yield Rows(headings, rows, id="kind-work", view=DETAILS)
    yield _build_station_table(found, [work.kind for work in found.kinds])


def _format_busy(work: KindWork) -> str:
    return "" if work.utilisation is None else percent(work.utilisation)


def _describe_work(work: KindWork) -> str:
    if not work.ambulances:
        return f"There is no {work.kind} unit."
    text = (
        f"{work.kind} units go to {pluralise(work.calls, 'call')}, and are busy "
        f"{_format_busy(work)} of the time"
    )
    for other, calls in work.in_place_of.items():
        share = calls / max(1, work.calls)
        text += f"; {other} could have taken {calls:,} of those calls ({share:.0%})"
    return f"{text}."


def _build_station_table(found: Findings, kinds: list[str]) -> Rows:
    counts: dict[tuple[str, ...], Counter[str]] = {}
    for row in found.units or []:
        if row.ambulances:
            place = (row.station, row.shift) if row.shift else (row.station,)
            counts.setdefault(place, Counter())[row.kind] += row.ambulances
    labels = ["Station", "Shift"] if found.duty else ["Station"]
    rows = [[*place, *(own[kind] or "" for kind in kinds)] for place, own in counts.items()]
    return Rows([*labels, *kinds], rows, left=len(labels), id="units", view=DETAILS)
