"""What move-ups gain. What they cost the crews is always shown with it."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from jaxloc.outputs import claims, formatting
from jaxloc.outputs.blocks import DETAILS, REPORT, SUMMARY, Block, Heading, Paragraph, Picture, Rows
from jaxloc.outputs.formatting import format_dates, format_interval, percent, pluralise, points
from jaxloc.outputs.style import BLUE, GREY, INK, VERMILION, style_axes, to_error_bars
from jaxloc.results.findings import Findings, Gain, Sizing
from jaxloc.results.move_ups import MoveUpCase, MoveUps

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NONE_FOUND = (
    "This plan has no move-ups, because none were found that beat today's within the limits. "
    "Each ambulance returns to its own station."
)


def build_headline_blocks(found: Findings) -> Iterator[Paragraph]:
    if not (move_ups := found.move_ups):
        if found.settings.get("move_ups") and not found.posts:
            yield Paragraph(_NONE_FOUND, id="no-move-ups", style="warning", view=SUMMARY)
        return
    sentences = [
        _describe_sizes(found, found.sizing) if found.sizing else "",
        _describe_gain(found, move_ups.chosen),
        _describe_plan_made_without(move_ups),
        _describe_cost(move_ups),
        claims.build_move_up_caveat(found),
    ]
    yield Paragraph(" ".join(filter(None, sentences)), id="move-ups-key", view=SUMMARY)


def _describe_sizes(found: Findings, sizing: Sizing) -> str:
    with_them = sizing.smallest_unit_hours or sizing.smallest_fleet
    without = sizing.smallest_without_move_ups
    unit = formatting.get_size_words(found).unit
    if with_them and without:
        return (
            f"The target takes {pluralise(with_them, unit)} with move-ups, and {without} without."
        )
    if with_them:
        return (
            f"The target takes {pluralise(with_them, unit)} with move-ups; without them, no size "
            "tried reaches it."
        )
    if without:
        return f"Without move-ups, the target takes {pluralise(without, unit)}."
    return ""


def _describe_gain(found: Findings, chosen: MoveUpCase) -> str:
    plan = "the same plan"
    if found.runs:
        plan = f"the plan of {found.runs[0].method} for {found.fleet}"
    elif found.sizing:
        plan = f"the plan for {formatting.describe_size(found)}"
    text = (
        f"Move-ups of at most {chosen.longest_minutes:g} minutes change the share by "
        f"{points(chosen.gain)} percentage points against {plan} without them"
    )
    gain = _to_gain(found, chosen)
    if not gain.interval:
        return f"{text}, though one day is too little to say whether that is chance."
    text += f" (95% interval {format_interval(gain, points)})"
    if gain.may_be_chance:
        text += ", which could be chance"
    return f"{text}."


def _describe_plan_made_without(move_ups: MoveUps) -> str:
    if (share := move_ups.share_of_plan_made_without) is None:
        return ""
    return (
        f"A plan made for no move-ups reaches {percent(share)}, and against that the change is "
        f"{points(move_ups.chosen.share - share)}."
    )


def _describe_cost(move_ups: MoveUps) -> str:
    chosen = move_ups.chosen
    without = move_ups.without
    return (
        f"In 24 hours on duty, an ambulance moves up {chosen.moves_a_day:.1f} times, and drives "
        f"{chosen.driving_minutes_a_day:.0f} minutes between calls, against "
        f"{without.driving_minutes_a_day:.0f} without move-ups; "
        f"{percent(chosen.share_taken_on_the_road)} of the calls are taken on the road, against "
        f"{percent(without.share_taken_on_the_road)}."
    )


def _to_gain(found: Findings, case: MoveUpCase) -> Gain:
    calls = round(case.gain * found.judged.calls)
    return Gain(calls=calls, share=case.gain, interval=case.interval)


def build_blocks(found: Findings) -> Iterator[Block]:
    if not (move_ups := found.move_ups):
        return
    view = REPORT if found.runs else DETAILS
    yield Heading("What move-ups gain, and what they cost", view=view)
    yield Paragraph(
        f"The same plan and list of posts on {format_dates(found.judged.period)}, with each limit "
        "on a move-up. Moves and driving are for one ambulance in 24 hours on duty.",
        style="lead",
        view=view,
    )
    headings = [
        "Longest move",
        "In time",
        "Gain, points",
        "95% interval",
        "Moves",
        "Driving, minutes",
        "Calls taken on the road",
    ]
    rows = [_build_row(found, move_ups, case) for case in move_ups.cases]
    yield Rows(headings, rows, id="move-ups", view=view)
    yield Picture(
        "move_ups",
        _draw_chart,
        "The orange bars are the chosen limit. The thin lines are 95% intervals.",
        id="move-ups-chart",
    )
    yield Paragraph(
        "Driving is the time on the road while free. It rises by more than the moves "
        "alone: one that clears heads for the highest empty post, however far, and not for its "
        "own station. That drive has no limit, and is not counted as a move. The list was not "
        "ranked anew for the other limits.",
        style="note",
    )
    yield from claims.build_gain_caveat(found)


def _build_row(found: Findings, move_ups: MoveUps, case: MoveUpCase) -> list[str]:
    if case is move_ups.without:
        limit = "No move-ups"
        gain = ["", ""]
    else:
        limit = f"{case.longest_minutes:g} min"
        gain = [points(case.gain), format_interval(_to_gain(found, case), points)]
    if case is move_ups.chosen:
        limit += " (chosen)"
    return [
        limit,
        percent(case.share),
        *gain,
        f"{case.moves_a_day:.1f}",
        f"{case.driving_minutes_a_day:.0f}",
        percent(case.share_taken_on_the_road),
    ]


def _draw_chart(found: Findings) -> "Figure":
    from matplotlib.figure import Figure

    move_ups = found.move_ups
    assert move_ups
    cases = move_ups.cases
    at = range(len(cases))
    colours = [VERMILION if case is move_ups.chosen else BLUE for case in cases]
    figure = Figure(figsize=(6.4, 4.8), layout="constrained")
    gained, moved, driven = figure.subplots(3, sharex=True, height_ratios=(3, 2, 2))

    gains, errors = to_error_bars([_to_gain(found, case) for case in cases])
    whiskers = {"ecolor": INK, "elinewidth": 1}
    gained.bar(at, gains, 0.6, yerr=errors, color=colours, error_kw=whiskers)
    gained.axhline(0, color=GREY, lw=1)
    style_axes(gained, "", "Points", "Gain over no move-ups")
    moved.bar(at, [case.moves_a_day for case in cases], 0.6, color=colours)
    style_axes(moved, "", "Moves", "Moves of an ambulance in a day")
    driven.bar(at, [case.driving_minutes_a_day for case in cases], 0.6, color=colours)
    style_axes(driven, "Longest move, minutes", "Minutes", "Its driving between calls")
    driven.set_xticks(at, ["No move-ups", *(f"{case.longest_minutes:g}" for case in cases[1:])])
    figure.align_ylabels()
    return figure
