"""The changes from today's plan to the new one, and what they gain."""

from collections.abc import Iterator

from jaxloc.outputs import claims, formatting, ranks
from jaxloc.outputs.blocks import SUMMARY, Block, Bullets, Heading
from jaxloc.outputs.formatting import format_interval, pluralise, points
from jaxloc.problem.shifts import ALL_DAY
from jaxloc.results.findings import Findings, Gain, Move, Today

_MAX_IN_ONE_COLUMN = 6


def build_blocks(found: Findings) -> Iterator[Block]:
    if not (found.current and are_listed(found)):
        return
    lines = [formatting.describe_move(step) for step in found.current.moves]
    style = "many" if len(lines) > _MAX_IN_ONE_COLUMN else ""
    yield Heading("What to change", view=SUMMARY)
    yield Bullets(lines, numbered=True, id="moves", style=style, view=SUMMARY)


def differs_from_today(found: Findings) -> bool:
    return bool(found.current and found.current.moves) or ranks.differ_from_today(found)


def are_listed(found: Findings) -> bool:
    """Whether the changes are listed. If so, the summary leaves out the whole plan."""
    return bool(found.current and found.current.moves) and not _introduces_shifts(found)


def build_key_sentence(found: Findings, current: Today) -> str:
    if not differs_from_today(found):
        return "That is today's plan: nothing changes."
    gain = current.gain
    if _introduces_shifts(found):
        doing = "this roster"
    elif not current.moves:
        doing = "keeping every ambulance's station but following this list of posts"
    else:
        doing = _summarise_moves(current.moves, formatting.get_size_words(found).moved)
    opening = "Against" if claims.gains_are_a_forecast(found) else "In the model, against"
    if found.growth != 1:
        opening = f"At today's demand and {opening.lower()}"
    more = "more" if gain.calls >= 0 else "fewer"
    text = (
        f"{opening} today's plan, {doing} reaches {abs(gain.calls):,} {more} of "
        f"{pluralise(found.judged.calls, 'call')} "
        f"({formatting.format_dates(found.judged.period)}) in time: {points(gain.share)} "
        f"percentage points{_describe_uncertainty(found, gain)}."
    )
    return f"{text} {describe_move_up_use(found)}".rstrip()


def describe_stations(found: Findings, current: Today) -> str:
    """Say how many stations the plan empties and opens, if it does either."""
    before, after = set(current.staffed), set(found.staffed)
    deeds = []
    if emptied := len(before - after):
        deeds.append(f"empties {emptied:,} of today's {pluralise(len(before), 'station')}")
    if opened := len(after - before):
        deeds.append(f"opens {opened:,}" if emptied else f"opens {pluralise(opened, 'station')}")
    return f"The plan {' and '.join(deeds)}." if deeds else ""


def describe_move_up_use(found: Findings) -> str:
    """Return a sentence that says which of the two plans have move-ups, if the new one has."""
    if not (found.posts and found.current):
        return ""
    if found.current.posts:
        return "Both have move-ups: today's plan follows its own list."
    return "The gain includes the move-ups, since today's plan has none."


def _describe_uncertainty(found: Findings, gain: Gain) -> str:
    if not gain.interval:
        return ", though one day is too little to say whether that is chance"
    interval = f" (95% interval {format_interval(gain, points)})"
    if gain.may_be_chance:
        return f"{interval}, which could be chance"
    on_unseen_days = found.test and not found.overlap
    fair = found.current.same_handovers if found.current else None
    may_be_overtime = fair and fair.gain.may_be_chance
    if on_unseen_days and not may_be_overtime and claims.gains_are_a_forecast(found):
        return f"{interval}, which is more than chance explains"
    return interval


def _summarise_moves(moves: list[Move], noun: str) -> str:
    """Return a phrase such as "moving 2 ambulances and adding 1 ambulance"."""
    counts = {"moving": 0, "adding": 0, "removing": 0}
    for step in moves:
        if step.source is None:
            counts["adding"] += step.ambulances
        elif step.target is None:
            counts["removing"] += step.ambulances
        else:
            counts["moving"] += step.ambulances
    return " and ".join(f"{verb} {pluralise(n, noun)}" for verb, n in counts.items() if n)


def _introduces_shifts(found: Findings) -> bool:
    """Whether the plan replaces an all-day fleet with shifts.

    Every ambulance then changes, so the roster says more than a list of moves would.
    """
    if not found.current:
        return False
    today = {slot.shift for slot in found.current.roster or []}
    new = {slot.shift for slot in found.roster or []}
    return today == {ALL_DAY} and new != {ALL_DAY}
