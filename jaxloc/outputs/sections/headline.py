"""The answer, in a line and a few sentences."""

from collections.abc import Iterator

from jaxloc.outputs.blocks import Block, Heading, Paragraph, Tiles
from jaxloc.outputs.sections import (
    comparison,
    fleet_size,
    harder_conditions,
    losers,
    moves,
    roster,
    worth,
)
from jaxloc.outputs.words import between, dates, force, percent, points, several, staffed, within
from jaxloc.results.findings import Findings


def blocks(found: Findings) -> Iterator[Block]:
    yield Heading(line(found), 1, brief=True)
    if found.synthetic:
        text = "This is a synthetic city. No call or station in it is real."
        yield Paragraph(text, style="synthetic")
    yield from worth.beside_headline(found)
    for sentence in sentences(found):
        yield Paragraph(sentence, brief=True)
    logged = "today's " * (found.growth != 1)
    tiles = [("share", percent(found.judged.share), f"of {logged}calls reached {within(found)}")]
    if found.current:
        tiles.append(("gain", points(found.current.gain.share), "percentage points against today"))
    if found.served and (minutes := found.served.response_minutes):
        tiles.append(("median", f"{minutes.median:.1f} min", "typical (median) response"))
    yield Tiles(
        [*tiles, ("fleet", str(found.fleet), "ambulances" + " at once, at most" * bool(found.duty))]
    )
    yield Paragraph(
        "These figures come from replaying the call log in a model, which simplifies the real "
        "service (see Assumptions). The differences between plans are more reliable than the "
        "shares themselves. A 95% interval shows how much a figure could change through the luck "
        "of which days were replayed"
        + (", and the model's own doubt." if found.calibrated else "."),
        style="note",
    )


def line(found: Findings) -> str:
    if found.runs:
        return f"How the methods compare at reaching calls {within(found)}"
    if found.sizing and found.sizing.target is not None:
        return fleet_size.line(found, found.sizing, found.sizing.target)
    share = percent(found.judged.share)
    text = f"{force(found)} would reach {share} of calls {within(found)}"
    text += " at today's demand" * (found.growth != 1)
    if current := found.current:
        today = sum(current.plan.values())
        text += f", against {percent(current.judged.share)} with today's"
        text += " plan" if today == found.fleet or found.duty else f" {today}"
    return text


def sentences(found: Findings) -> list[str]:
    """What a reader needs after the headline, most important first."""
    return [
        *comparison.sentences(found),
        *fleet_size.sentences(found),
        _coverage(found),
        *moves.sentences(found),
        *losers.sentences(found),
        *roster.sentences(found),
        *harder_conditions.sentences(found),
    ]


def _coverage(found: Findings) -> str:
    period, whose = found.judged, f" (the plan of {found.runs[0].method})" if found.runs else ""
    stations = several(len(staffed(found.plan)), "station")
    text = (
        f"With {'up to ' * bool(found.duty)}{several(found.fleet, 'ambulance')} at {stations}"
        f"{whose}, a replay of {dates(period.period)} reaches "
        f"{'an expected ' * bool(found.calibrated)}{period.covered:,} of its "
        f"{several(period.calls, 'call')} in time: {percent(period.share)}"
        + (f" (95% interval {between(period)})." if period.interval else ".")
    )
    if found.growth != 1:
        text = f"At today's demand, without the growth: {text[0].lower()}{text[1:]}"
    if not found.test:
        text += " The plan was made from these same calls, so it may do less well on new ones."
    elif found.train:
        unseen = "" if found.overlap else ", and has not seen these calls"
        text += f" The plan was made from {dates(found.train.period)}{unseen}."
    return text + " It has seen some of these days, which flatters the figure." * found.overlap
