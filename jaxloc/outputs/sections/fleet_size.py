"""How many ambulances or unit-hours it takes to reach a target."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from jaxloc.outputs import claims, dispatch_policy
from jaxloc.outputs.blocks import DETAILS, Block, Heading, Paragraph, Picture, Rows
from jaxloc.outputs.formatting import (
    describe_standard,
    format_interval,
    get_size_words,
    join_names,
    percent,
    pluralise,
)
from jaxloc.outputs.sections import fleet_contract, mixes
from jaxloc.outputs.sections.contract import ALWAYS_FREE
from jaxloc.outputs.style import BLUE, GREY, INK, VERMILION, make_figure, style_axes, to_error_bars
from jaxloc.results.coverage import SMALLEST_GROUP, Coverage
from jaxloc.results.findings import Findings, SearchRecord, Sizing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ROUNDING = 1e-9
_MAX_NAMED = 6


def build_blocks(found: Findings) -> Iterator[Block]:
    if not found.sizing or found.sizing.mixes:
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
    if found.contract:
        caption += " The margin of a mean is a percentage of its minutes."
    draw = fleet_contract.draw_chart if found.contract else _draw_chart
    yield Picture("curve", draw, caption, id="curve-chart")
    yield _build_table(found, found.sizing.curve)
    yield Paragraph(_describe_ceiling(found, found.sizing), id="ceiling", style="note")
    yield from claims.build_gain_caveat(found)


def _describe_ceiling(found: Findings, sizing: Sizing) -> str:
    text = f"The ceiling, {percent(sizing.ceiling)}, is the share {ALWAYS_FREE}."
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
        get_size_words(found).size_heading: [point.size for point in curve],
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
    if found.sizing and found.contract:
        columns |= fleet_contract.list_columns(found, found.sizing)
    rows = list(zip(*columns.values(), strict=True))
    return Rows(list(columns), rows, left=0, id="curve", view=DETAILS)


def build_title(found: Findings, sizing: Sizing, share: float) -> str:
    target = f"{100 * share:.4g}% of calls {describe_standard(found)}"
    if sizing.weighted:
        target += ", counted by weight"
    if found.growth != 1:
        target += f", with {found.growth:g} times the calls"
    if mix := mixes.find_cheapest(sizing):
        return "T" + mixes.describe_answer(found, mix, f"reach {target}")[1:]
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
    smallest = sizing.smallest
    shares = {point.size: _get_share(point) for point in sorted(sizing.curve, key=_get_share)}
    ceiling = percent(sizing.ceiling)
    if sizing.reachable is False:
        text = f"On {calls}, even {ALWAYS_FREE}, only {ceiling} are in time"
        # Nobody should build a station because of a ceiling that is not a forecast.
        if claims.get_status(found) is claims.ForecastStatus.FORECAST:
            text += ", so the target takes new stations or quicker responses"
        return f"{text}."
    if smallest is None:
        best = max(shares, key=shares.__getitem__)
        size = pluralise(best, get_size_words(found).unit)
        return (
            f"On {calls}, the best share found is {percent(shares[best])}, with {size}; "
            f"{ALWAYS_FREE} it would be {ceiling}."
        )
    if sizing.mixes and (mix := mixes.find_cheapest(sizing)):
        share = percent(_get_share(sizing.curve[sizing.mixes.index(mix)]))
        text = f"On {calls}, the best plan found for that mix reaches {share}"
        return (
            f"{text}{_describe_test_shortfall(found, sizing)}.{_name_groups_short(found, sizing)}"
        )
    text = f"On {calls}, the best plan found for {smallest} reaches {percent(shares[smallest])}"
    text += _describe_next_smaller(sizing, shares, smallest)
    return f"{text}{_describe_test_shortfall(found, sizing)}.{_name_groups_short(found, sizing)}"


def _name_groups_short(found: Findings, sizing: Sizing) -> str:
    """Return a sentence on the priorities and zones that a target for all calls leaves behind."""
    if not (found.served and sizing.target):
        return ""
    phrases = []
    for groups in (found.served.by_priority or [], found.served.by_zone or []):
        short = [g for g in groups if g.share < sizing.target and g.calls >= SMALLEST_GROUP]
        short = sorted(short, key=lambda group: group.share) if len(groups) > 1 else []
        for group in short[:_MAX_NAMED]:
            phrases.append(f"{group.zone or f'priority {group.priority}'} ({percent(group.share)})")
        if rest := short[_MAX_NAMED:]:
            phrases.append(f"{len(rest):,} more {'zones' if rest[0].zone else 'priorities'}")
    if not phrases:
        return ""
    return (
        f" The target is for all calls together, and is missed in {join_names(phrases)}. "
        "To meet it in each, give a --contract."
    )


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
    if sizing.mixes:
        return "; but on the test period it falls short of the target"
    text = f"; but on the test period {sizing.smallest} falls short of the target"
    enough = [point.size for point in sizing.curve if reaches(point.test)]
    if enough:
        text += f", and the smallest size tried that reaches it there is {min(enough)}"
    return text


def _get_share(point: SearchRecord) -> float:
    return point.share or 0.0


def _draw_chart(found: Findings) -> "Figure":
    sizing = found.sizing
    growth = found.growth
    unit = get_size_words(found).unit
    assert sizing
    fleets = [point.size for point in sizing.curve]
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
    if smallest := sizing.smallest:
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
