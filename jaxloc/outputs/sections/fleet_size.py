"""How many ambulances or unit-hours it takes to reach a target."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from jaxloc.outputs import claims, dispatch_policy
from jaxloc.outputs.blocks import DETAILS, Block, Heading, Paragraph, Picture, Rows
from jaxloc.outputs.formatting import (
    describe_standard,
    format_interval,
    get_size_words,
    percent,
    pluralise,
)
from jaxloc.outputs.style import BLUE, GREY, INK, VERMILION, make_figure, style_axes, to_error_bars
from jaxloc.results.coverage import Coverage
from jaxloc.results.findings import Findings, SearchRecord, Sizing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ROUNDING = 1e-9
_ALWAYS_FREE = "with an ambulance always free at every station"


def build_blocks(found: Findings) -> Iterator[Block]:
    if not found.sizing:
        return
    unit = get_size_words(found).unit
    yield Heading(f"What each further {unit} gains", view=DETAILS)
    caption = f"Each point is the best plan found for that many {unit}s."
    if (
        len(
            {point.search.resampled and point.search.resampled.days for point in found.sizing.curve}
        )
        > 1
    ):
        caption += " Those far from the answer had a brief search, and may lie a little low."
    yield Picture("curve", _draw_chart, caption, id="curve-chart")
    yield _build_table(found, found.sizing.curve)
    yield Paragraph(_describe_ceiling(found, found.sizing), id="ceiling", style="note")
    yield from claims.build_gain_caveat(found)


def _describe_ceiling(found: Findings, sizing: Sizing) -> str:
    text = f"The ceiling, {percent(sizing.ceiling)}, is the share {_ALWAYS_FREE}."
    policy = dispatch_policy.get_policy(found)
    if policy.free_at == "road":
        way = "to a post" if policy.move_ups else "home"
        text += f" One on its way {way} may happen to be nearer still, so it is not a strict limit."
    if policy.move_ups:
        text += " Every size is shown with move-ups."
    return text


def _build_table(found: Findings, curve: list[SearchRecord]) -> Rows:
    grown = found.growth != 1
    logged = ", no growth" if grown else ""
    columns: dict[str, list] = {
        get_size_words(found).size_heading: [_get_size(point) for point in curve],
        f"Train{logged}": [percent(point.train.share) for point in curve],
    }
    if found.sizing and found.sizing.weighted and not grown:
        columns["Train, by weight"] = [percent(_get_share(point)) for point in curve]
    if grown:
        columns[f"With {found.growth:g} times the calls"] = [percent(_get_share(p)) for p in curve]
    if found.test:
        tests = [point.test for point in curve if point.test]
        columns[f"Test{logged}"] = [percent(test.share) for test in tests]
        columns["95% interval"] = [format_interval(test) for test in tests]
    judged = [point.test or point.train for point in curve]
    if found.duty and not dispatch_policy.get_policy(found).queue:
        columns["If calls queue"] = [percent(period.share_queued or 0) for period in judged]
    rows = list(zip(*columns.values(), strict=True))
    return Rows(list(columns), rows, left=0, id="curve", view=DETAILS)


def build_title(found: Findings, sizing: Sizing, share: float) -> str:
    target = f"{100 * share:.4g}% of calls {describe_standard(found)}"
    if sizing.weighted:
        target += ", counted by weight"
    if found.growth != 1:
        target += f", with {found.growth:g} times the calls"
    if hours := sizing.smallest_unit_hours:
        return f"The smallest budget found to reach {target} is {hours:,} unit-hours a day"
    if fleet := sizing.smallest_fleet:
        if sizing.one_fewer_tried:
            return f"The smallest fleet found to reach {target} is {pluralise(fleet, 'ambulance')}"
        return f"{pluralise(fleet, 'ambulance')} would reach {target}"
    if sizing.reachable:
        return f"None of the fleets tried reaches {target}"
    if dispatch_policy.get_policy(found).free_at == "road":
        return f"In the training period, these stations are too far off to reach {target}"
    return f"In the training period, no fleet at these stations can reach {target}"


def build_key_sentence(found: Findings, sizing: Sizing) -> str:
    calls = "the training calls"
    if found.growth != 1:
        calls = f"synthetic days with {found.growth:g} times the calls"
    if sizing.weighted:
        calls += ", counted by weight"
    smallest = _get_smallest(sizing)
    shares = {_get_size(point): _get_share(point) for point in sizing.curve}
    ceiling = percent(sizing.ceiling)
    if sizing.reachable is False:
        text = f"On {calls}, even {_ALWAYS_FREE}, only {ceiling} are in time"
        # Nobody should build a station because of a ceiling that is not a forecast.
        if claims.get_status(found) is claims.ForecastStatus.FORECAST:
            text += ", so the target takes new stations or quicker responses"
        return f"{text}."
    if smallest is None:
        best = max(shares, key=shares.__getitem__)
        size = pluralise(best, get_size_words(found).unit)
        return (
            f"On {calls}, the best share found is {percent(shares[best])}, with {size}; "
            f"{_ALWAYS_FREE} it would be {ceiling}."
        )
    text = f"On {calls}, the best plan found for {smallest} reaches {percent(shares[smallest])}"
    text += _describe_next_smaller(sizing, shares, smallest)
    return f"{text}{_describe_test_shortfall(found, sizing)}."


def _describe_next_smaller(sizing: Sizing, shares: dict[int, float], smallest: int) -> str:
    """Return a clause about the size just below the smallest that reaches the target."""
    if not sizing.one_fewer_tried:
        return " (one fewer was not tried, and may do)"
    fewer = max((size for size in shares if size < smallest), default=0)
    if not fewer:
        return ""
    reached = percent(shares[fewer])
    rounds_to_the_target = float(reached.rstrip("%")) >= 100 * (sizing.target or 1) - _ROUNDING
    if rounds_to_the_target:
        reached = f"just under {reached}"
    return f", and for {fewer} it reaches {reached}"


def _describe_test_shortfall(found: Findings, sizing: Sizing) -> str:
    target = sizing.target
    if found.growth != 1 or not found.test or not target:
        return ""

    def reaches(test: Coverage | None) -> bool:
        return (
            test is not None and (test.share_by_weight if sizing.weighted else test.share) >= target
        )

    if reaches(found.test):
        return ""
    text = f"; but on the test period {_get_smallest(sizing)} falls short of the target"
    enough = [_get_size(point) for point in sizing.curve if reaches(point.test)]
    if enough:
        text += f", and the smallest size tried that reaches it there is {min(enough)}"
    return text


def _get_size(point: SearchRecord) -> int:
    return round(point.unit_hours or point.fleet)


def _get_smallest(sizing: Sizing) -> int | None:
    return sizing.smallest_unit_hours or sizing.smallest_fleet


def _get_share(point: SearchRecord) -> float:
    return point.share or 0.0


def _draw_chart(found: Findings) -> "Figure":
    sizing = found.sizing
    growth = found.growth
    unit = get_size_words(found).unit
    assert sizing
    fleets = [_get_size(point) for point in sizing.curve]
    figure, axes = make_figure(5.3, 3.7)
    label = "Training period" if growth == 1 else f"With {growth:g} times the calls"
    axes.plot(
        fleets, [100 * _get_share(p) for p in sizing.curve], "o-", color=BLUE, ms=4, label=label
    )
    if found.test and growth == 1 and not sizing.weighted:
        shares, errors = to_error_bars([point.test for point in sizing.curve if point.test])
        axes.plot(fleets, shares, "s--", color=VERMILION, ms=4, label="Test period, 95% interval")
        axes.fill_between(
            fleets, shares - errors[0], shares + errors[1], color=VERMILION, alpha=0.15, lw=0
        )
    if sizing.target is not None:
        axes.axhline(100 * sizing.target, color=INK, lw=1, label="Target")
    axes.axhline(100 * sizing.ceiling, color=GREY, ls=":", label="Ceiling")
    if smallest := _get_smallest(sizing):
        at = (smallest, 100 * _get_share(sizing.curve[fleets.index(smallest)]))
        pointer = {"arrowstyle": "-", "color": INK}
        axes.annotate(
            pluralise(smallest, unit),
            at,
            (14, -38),
            textcoords="offset points",
            ha="center",
            arrowprops=pointer,
        )
    style_axes(
        axes,
        f"{unit.capitalize()}s",
        "% of calls reached in time" + (", by weight" if sizing.weighted else ""),
    )
    axes.locator_params(axis="x", integer=True)
    axes.legend(frameon=False, loc="lower right")
    return figure
