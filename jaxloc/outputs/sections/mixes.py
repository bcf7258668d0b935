"""The cheapest mix of kinds that `fleet` found, and the mixes that come close."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from jaxloc.outputs import claims
from jaxloc.outputs.blocks import DETAILS, SUMMARY, Block, Heading, Paragraph, Picture, Rows
from jaxloc.outputs.formatting import get_size_words, join_names, percent
from jaxloc.outputs.style import BLUE, GREY, VERMILION, make_figure, style_axes
from jaxloc.results.findings import Findings, SearchRecord, Sizing
from jaxloc.results.kinds import MixTried

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ENOUGH_SHOWN = 5
_SHORT_SHOWN = 3
_LEAST_DRAWN = 0.85  # of the answer's cost


def find_cheapest(sizing: Sizing) -> MixTried | None:
    return next((mix for mix in sizing.mixes or [] if mix.is_enough), None)


def name_mix(found: Findings, mix: MixTried) -> str:
    text = join_names([f"{size:,} {kind}" for kind, size in mix.sizes.items()])
    return f"{text} unit-hours a day" if found.duty else text


def describe_answer(found: Findings, mix: MixTried, goal: str) -> str:
    return (
        f"the cheapest mix found to {goal} is {name_mix(found, mix)}, at a cost of {mix.cost:,.10g}"
    )


def build_blocks(found: Findings) -> Iterator[Block]:
    if not (found.sizing and found.sizing.mixes):
        return
    close = _select_close(found.sizing)
    yield Heading("Mixes that come close", view=SUMMARY)
    kinds = list(close[0][0].sizes)
    columns: dict[str, list] = {
        "Cost": [f"{mix.cost:,.10g}" for mix, _ in close],
        "Enough": ["yes" if mix.is_enough else "no" for mix, _ in close],
        "Train" if found.growth == 1 else "With growth": [percent(p.share or 0) for _, p in close],
    }
    if found.test:
        tests = [point.test for _, point in close if point.test]
        columns["Test" if found.growth == 1 else "Test, no growth"] = [
            percent(t.share) for t in tests
        ]
        if found.contract:
            columns["Rows missed, test"] = [t.contract and t.contract.rows_missed for t in tests]
    rows = [
        [*mix.sizes.values(), *rest]
        for (mix, _), *rest in zip(close, *columns.values(), strict=True)
    ]
    yield Rows([*kinds, *columns], rows, left=0, id="mixes", view=SUMMARY)
    caption = "Each point is a mix that was tried. Most had only a brief search, and may lie low."
    yield Picture("curve", _draw_chart, caption, id="curve-chart")
    unit = get_size_words(found).unit
    yield Paragraph(
        f"A mix is counted in {unit}s, and a cost is that of one unit all day. The search does not "
        "prove that every cheaper mix would fail.",
        style="note",
        view=DETAILS,
    )
    yield from claims.build_gain_caveat(found)


def _select_close(sizing: Sizing) -> list[tuple[MixTried, SearchRecord]]:
    """Select the cheapest that are enough with no spare unit, and the best cheaper ones."""
    tried = list(zip(sizing.mixes or [], sizing.curve, strict=True))
    enough: list[tuple[MixTried, SearchRecord]] = []
    for mix, point in tried:
        has_spare = any(all(n <= mix.sizes[k] for k, n in less.sizes.items()) for less, _ in enough)
        if mix.is_enough and not has_spare:
            enough.append((mix, point))
    short = [each for each in tried if not enough or each[0].cost < enough[0][0].cost]
    short = sorted(short, key=lambda each: _measure_closeness(each[1]))[-_SHORT_SHOWN:]
    return sorted(short, key=lambda each: each[0].cost) + enough[:_ENOUGH_SHOWN]


def _measure_closeness(point: SearchRecord) -> float:
    return (point.train.contract.margin if point.train.contract else point.share) or 0.0


def _draw_chart(found: Findings) -> "Figure":
    sizing = found.sizing
    assert sizing and sizing.mixes
    figure, axes = make_figure(5.3, 3.7)
    tried = [(mix, 100 * (p.share or 0)) for mix, p in zip(sizing.mixes, sizing.curve, strict=True)]
    cheapest = find_cheapest(sizing)
    near = [each for each in tried if not cheapest or each[0].cost >= _LEAST_DRAWN * cheapest.cost]
    for is_enough, form, colour, label in (
        (True, "o", BLUE, "Enough"),
        (False, "x", VERMILION, "Too few"),
    ):
        own = [(mix.cost, share) for mix, share in near if mix.is_enough == is_enough]
        if own:
            axes.plot(*zip(*own, strict=True), form, color=colour, ms=4, label=label)
    if sizing.target is not None:
        axes.axhline(100 * sizing.target, color=GREY, lw=1, label="Target")
    if cheapest:
        at = cheapest.cost, tried[sizing.mixes.index(cheapest)][1]
        axes.plot(*at, "o", ms=10, mfc="none", color="black", label=name_mix(found, cheapest))
    style_axes(axes, "Cost", "% of training calls reached in time")
    axes.legend(frameon=False, loc="lower right")
    return figure
