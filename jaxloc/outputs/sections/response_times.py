"""Response times in minutes, whose waits grow, and what the aim came to."""

from collections.abc import Iterator

from jaxloc.outputs.blocks import DETAILS, REPORT, SUMMARY, Block, Heading, Paragraph, Rows, View
from jaxloc.outputs.formatting import get_file_name, pluralise
from jaxloc.problem.contract import LOST_SECONDS
from jaxloc.results.contracts import AimValue, GroupMinutes, Minutes
from jaxloc.results.findings import Findings

_FIGURES = {"mean": "Mean", "p90": "90th", "p99": "99th"}
_MAX_NAMED = 3
_FIRST_ZONES = 12


def build_blocks(found: Findings) -> Iterator[Block]:
    if not found.minutes:
        return
    overall = found.minutes[0]
    zones = sorted((g for g in found.minutes if g.zone is not None), key=_rank_by_tail)
    yield Heading("Response times", view=SUMMARY)
    yield Paragraph(_summarise(overall), id="minutes-in-brief", view=SUMMARY)
    yield _build_table([g for g in found.minutes if g.zone is None], "minutes", DETAILS)
    if zones:
        many = len(zones) > _FIRST_ZONES
        title = f"The {_FIRST_ZONES} zones with the longest responses" if many else "By zone"
        yield Heading(title, 3, view=DETAILS)
        yield _build_table(zones[:_FIRST_ZONES], "minutes-by-zone", DETAILS)
    note = "These are minutes: the mean, and the 90th and 99th percentiles."
    if any(group.sparse for group in found.minutes):
        note += " The sparse areas are the emptiest 2 km squares, with up to a tenth of the calls."
    if overall.lost or (overall.today and overall.today.lost):
        note += (
            f" A lost call gets no ambulance. It counts as {LOST_SECONDS // 60} minutes "
            "in the mean, "
            "and as the slowest of all in a percentile. With --queue, it would wait instead."
        )
    yield Paragraph(note, id="minutes-note", style="note", view=DETAILS)


def build_other_zones(found: Findings) -> Iterator[Block]:
    zones = sorted((g for g in found.minutes or [] if g.zone is not None), key=_rank_by_tail)
    if zones[_FIRST_ZONES:]:
        yield Heading("Response times in the other zones")
        yield _build_table(zones[_FIRST_ZONES:], "minutes-in-other-zones", REPORT)


def describe_longer_tail(found: Findings) -> Iterator[str]:
    """For the headline: whether all calls, a priority or the sparse areas clearly wait longer."""
    if longer := [g for g in found.minutes or [] if g.longer and g.zone is None]:
        yield f"The slowest responses get clearly longer: {_list_changes(longer)}."


def build_longer_waits(found: Findings) -> Iterator[Block]:
    """For "Who is worse off": the zones whose slowest responses clearly grow."""
    if longer := [g for g in found.minutes or [] if g.longer and g.zone is not None]:
        longer.sort(key=_rank_by_tail)
        text = f"Waits grow clearly longer in {pluralise(len(longer), 'zone')}"
        most = ", among them" if len(longer) > _MAX_NAMED else ""
        yield Paragraph(
            f"{text}{most}: {_list_changes(longer)}.", id="waits-in-brief", view=SUMMARY
        )
        yield _build_table(longer, "worse-waits", REPORT)


def describe_aim(aim: AimValue) -> str:
    if aim.name == "mean":
        what, form, unit = "the mean response", ".2f", " minutes"
    else:
        what, form, unit = f"the mean value of {get_file_name(aim.name)}", ".4g", ""
    text = f"The aim is {what}, which comes to {aim.value:{form}}{unit}"
    if aim.today is not None:
        text += f", against {aim.today:{form}} today"
    if aim.interval and any(aim.interval):
        digits = ".2f" if unit else ".2g"
        text += (
            f" (95% interval of the change {aim.interval[0]:+{digits}} to "
            f"{aim.interval[1]:+{digits}})"
        )
    return f"{text}."


def _name_group(group: GroupMinutes) -> str:
    if group.priority is not None:
        return f"priority {group.priority}"
    return group.zone or ("the sparse areas" if group.sparse else "all calls")


def _format(minutes: Minutes, figure: str) -> str:
    value = getattr(minutes, figure)
    return "lost" if value is None else f"{value:.1f}"


def _list_changes(groups: list[GroupMinutes]) -> str:
    phrases = []
    for group in groups[:_MAX_NAMED]:
        assert group.today
        figure = group.longer[0]
        after = "a lost call" if getattr(group, figure) is None else _format(group, figure)
        phrases.append(
            f"{_name_group(group)} ({_FIGURES[figure]} percentile "
            f"{_format(group.today, figure)} min to {after})"
        )
    return ", ".join(phrases)


def _rank_by_tail(group: GroupMinutes) -> float:
    return -float("inf") if group.p90 is None else -group.p90


def _summarise(overall: GroupMinutes) -> str:
    def list_figures(minutes: Minutes) -> list[str]:
        return [_format(minutes, figure) for figure in _FIGURES]

    text = "mean {}, 90th percentile {}, 99th {} (minutes)".format(*list_figures(overall))
    if overall.lost:
        text += f", with {pluralise(overall.lost, 'call')} lost"
    if today := overall.today:
        text += "; today {}, {} and {}".format(*list_figures(today))
        text += f", with {today.lost:,} lost" if today.lost else ""
    return f"{text[0].upper()}{text[1:]}."


def _build_table(groups: list[GroupMinutes], id: str, view: View) -> Rows:
    has_today = groups[0].today is not None
    has_lost = any(group.lost or (group.today and group.today.lost) for group in groups)
    rows = []
    for group in groups:
        both = [group.today, group] if group.today else [group]
        cells = [" to ".join(_format(each, figure) for each in both) for figure in _FIGURES]
        if has_lost:
            cells.append(" to ".join(f"{each.lost:,}" for each in both))
        name = _name_group(group)
        rows.append([name if group.zone else name[0].upper() + name[1:], group.calls, *cells])
    headings = [*_FIGURES.values(), *(["Lost"] if has_lost else [])]
    first = "Today to new" if has_today else ""
    return Rows([first, "Calls", *headings], rows, id=id, view=view)
