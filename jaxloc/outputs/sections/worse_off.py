"""The zones and hours that would be worse off than today."""

from collections.abc import Iterator
from itertools import count, product
from string import ascii_uppercase
from typing import TYPE_CHECKING

from jaxloc.outputs import claims
from jaxloc.outputs.blocks import DETAILS, SUMMARY, Block, Heading, Paragraph, Picture, Rows
from jaxloc.outputs.formatting import format_gain, format_interval, percent, pluralise, points
from jaxloc.outputs.sections.moves import differs_from_today
from jaxloc.outputs.sections.response_times import build_longer_waits
from jaxloc.results.findings import Findings, GroupChange, LossLimit, Today

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_NAMED = 3
_MIN_LOSS = 0.0005  # It rounds to a tenth of a point.


def build_blocks(found: Findings) -> Iterator[Block]:
    today = found.current
    has_changes = bool(today and differs_from_today(found) and today.by_zone is not None)
    if has_changes or found.loss_limit:
        yield Heading("Who is worse off", view=DETAILS)
    if today and has_changes:
        yield from _compare_with_today(found, today)
    if limit := found.loss_limit:
        yield Paragraph(_describe_loss_limit(limit), id="loss-limit", view=SUMMARY)


def _compare_with_today(found: Findings, today: Today) -> Iterator[Block]:
    for name, groups in (("Zone", today.by_zone), ("Hour", today.by_hour)):
        worse = _find_worse_off(groups or [])
        noun = name.lower()
        text = _summarise_losses(noun, worse)
        if not worse and name == "Zone" and any(build_longer_waits(found)):
            text = "No zone has a smaller share in time."
        yield Paragraph(text, id=f"{noun}s-in-brief", style="lead", view=SUMMARY)
        rows = [
            [
                g.name,
                g.calls,
                percent(g.today),
                percent(g.share),
                points(g.share - g.today),
                format_interval(g, points),
            ]
            for g in worse
        ]
        headings = [name, "Calls", "Today", "New", "Change, points", "95% interval"]
        narrow = len(headings)
        if name == "Zone" and (letters := _letter_zones(found)):
            headings.append("On the map")
            rows = [[*row, letters.get(g.name, "")] for row, g in zip(rows, worse, strict=True)]
        yield Rows(headings, rows, id=f"worse-{noun}s", narrow=narrow)
    yield from build_longer_waits(found)
    yield Paragraph(
        "A loss whose interval reaches zero could be chance, and among many zones and hours a few "
        "will pass that test by chance too.",
        id="losses-by-chance",
        style="note",
    )
    yield from claims.build_gain_caveat(found)
    if found.map:
        caption = "Calls reached in time, against today. Orange squares are worse off."
        if _letter_zones(found):
            caption += " A letter marks the middle of each zone that loses."
        yield Picture("change", _draw_map, caption, id="change-map")


def _summarise_losses(noun: str, worse: list[GroupChange]) -> str:
    if not worse:
        return f"No {noun} is worse off."
    most = ", most of all" if len(worse) > _MAX_NAMED else ""
    named = [f"{g.name} ({percent(g.today)} to {percent(g.share)})" for g in worse[:_MAX_NAMED]]
    return f"{pluralise(len(worse), noun)} would be worse off{most}: {', '.join(named)}."


def _describe_loss_limit(limit: LossLimit) -> str:
    cost = format_gain(limit.cost)
    return (
        f"On the training days, no zone loses more than {limit.points:g} in 100 calls. "
        f"Without that limit, the best plan found reaches {percent(limit.share_without)}: {cost}."
    )


def _find_worse_off(groups: list[GroupChange]) -> list[GroupChange]:
    """Return the groups that lose at least a tenth of a point when rounded, worst first."""
    worse = [group for group in groups if group.share < group.today - _MIN_LOSS]
    return sorted(worse, key=lambda group: group.share - group.today)


def _letter_zones(found: Findings) -> dict[str, str]:
    """Give each losing zone that has a position its letter: A to Z, and then AA, AB and so on."""
    zones = found.current.by_zone if found.current and found.map else None
    names = [zone.name for zone in _find_worse_off(zones or []) if zone.centre]
    letters = ("".join(each) for n in count(1) for each in product(ascii_uppercase, repeat=n))
    return dict(zip(names, letters, strict=False))


def _draw_map(found: Findings) -> "Figure":
    from jaxloc.outputs.maps import draw_squares

    assert found.current
    letters = _letter_zones(found)
    zones = {
        letters[zone.name]: zone.centre
        for zone in found.current.by_zone or []
        if zone.centre and zone.name in letters
    }
    return draw_squares(
        found, lambda square: square.gained or 0, None, "Calls gained", found.current, zones
    )
