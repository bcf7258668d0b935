"""How many ambulances it takes."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from jaxloc.outputs.blocks import Block, Heading, Picture, Rows
from jaxloc.outputs.style import BLUE, GREY, INK, VERMILION, canvas, tidy, with_errors
from jaxloc.outputs.words import between, percent, several, within
from jaxloc.results.findings import Findings, Sizing, Trial

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def blocks(found: Findings) -> Iterator[Block]:
    if not found.sizing:
        return
    yield Heading(f"What each further {_unit(found)} gains", brief=True)
    caption = f"Each point is the best plan found for that many {_unit(found)}s."
    yield Picture("curve", _chart, caption, id="curve-chart")
    grown = found.growth != 1
    rows = [
        [_size(point), percent(point.train.share)]
        + [percent(_share(point))] * grown
        + ([percent(point.test.share), between(point.test)] if point.test else [])
        + [percent((point.test or point.train).share_queued or 0)] * bool(found.duty)
        for point in found.sizing.curve
    ]
    logged = ", no growth" * grown
    headings = ["Unit-hours" if found.duty else "Fleet", f"Train{logged}"] + [
        f"With {found.growth:g} times the calls"
    ] * grown
    headings += [f"Test{logged}", "95% interval"] * bool(found.test)
    yield Rows(
        headings + ["If calls queue"] * bool(found.duty), rows, left=0, id="curve", brief=True
    )


def line(found: Findings, sizing: Sizing, share: float) -> str:
    target = f"{100 * share:.4g}% of calls {within(found)}"
    target += f", with {found.growth:g} times the calls" * (found.growth != 1)
    if hours := sizing.smallest_unit_hours:
        return f"The smallest budget found to reach {target} is {hours:,} unit-hours a day"
    if fleet := sizing.smallest_fleet:
        if sizing.one_fewer_tried:
            return f"The smallest fleet found to reach {target} is {several(fleet, 'ambulance')}"
        return f"{several(fleet, 'ambulance')} would reach {target}"
    if not sizing.reachable:
        return f"In the training period, no fleet at these stations can reach {target}"
    return f"None of the fleets tried reaches {target}"


def sentences(found: Findings) -> list[str]:
    if not (sizing := found.sizing):
        return []
    growth, smallest = found.growth, sizing.smallest_unit_hours or sizing.smallest_fleet
    calls = (
        "the training calls" if growth == 1 else f"synthetic days with {growth:g} times the calls"
    )
    shares = {_size(point): _share(point) for point in sizing.curve}
    ceiling = f"{percent(sizing.ceiling)} of {calls} have a station close enough"
    if sizing.reachable is False:
        return [
            f"Only {ceiling}, however many ambulances there are. The target takes new "
            "stations, or a longer standard."
        ]
    if smallest is None:
        best = max(shares, key=shares.__getitem__)
        return [
            f"The best share found is {percent(shares[best])}, with {several(best, _unit(found))}; "
            f"{ceiling}."
        ]
    text = f"On {calls}, the best plan found for {smallest} reaches {percent(shares[smallest])}"
    if sizing.one_fewer_tried and (fewer := max((n for n in shares if n < smallest), default=0)):
        short = percent(shares[fewer])
        short = (
            f"just under {short}"
            if float(short[:-1]) >= 100 * (sizing.target or 1) - 1e-9
            else short
        )
        text += f", and for {fewer} it reaches {short}."
    else:
        text += "." if sizing.one_fewer_tried else ". One fewer was not tried, and may do."
    if growth == 1 and found.test and sizing.target and found.test.share < sizing.target:
        enough = [_size(p) for p in sizing.curve if p.test and p.test.share >= sizing.target]
        text += " On the test period it falls short of the target"
        text += (
            f"; there the smallest fleet tried that reaches it is {min(enough)}." if enough else "."
        )
    return [text]


def _size(point: Trial) -> int:
    return round(point.unit_hours or point.fleet)


def _unit(found: Findings) -> str:
    return "unit-hour" if found.duty else "ambulance"


def _share(point: Trial) -> float:
    return point.share or 0.0


def _chart(found: Findings) -> "Figure":
    sizing, growth = found.sizing, found.growth
    assert sizing
    fleets = [_size(point) for point in sizing.curve]
    figure, axes = canvas(5.3, 3.7)
    label = "Training period" if growth == 1 else f"With {growth:g} times the calls"
    axes.plot(fleets, [100 * _share(p) for p in sizing.curve], "o-", color=BLUE, ms=4, label=label)
    if found.test and growth == 1:
        shares, errors = with_errors([point.test for point in sizing.curve if point.test])
        axes.plot(fleets, shares, "s--", color=VERMILION, ms=4, label="Test period, 95% interval")
        axes.fill_between(
            fleets, shares - errors[0], shares + errors[1], color=VERMILION, alpha=0.15, lw=0
        )
    if sizing.target is not None:
        axes.axhline(100 * sizing.target, color=INK, lw=1, label="Target")
    axes.axhline(100 * sizing.ceiling, color=GREY, ls=":", label="Ceiling")
    if smallest := sizing.smallest_unit_hours or sizing.smallest_fleet:
        at = (smallest, 100 * _share(sizing.curve[fleets.index(smallest)]))
        pointer = {"arrowstyle": "-", "color": INK}
        axes.annotate(
            several(smallest, _unit(found)),
            at,
            (14, -38),
            textcoords="offset points",
            ha="center",
            arrowprops=pointer,
        )
    tidy(axes, f"{_unit(found).capitalize()}s", "% of calls reached in time")
    axes.locator_params(axis="x", integer=True)
    axes.legend(frameon=False, loc="lower right")
    return figure
