"""The headline's words for a what-if and for `--growth`."""

from collections.abc import Iterator

from jaxloc.outputs.blocks import SUMMARY, Paragraph
from jaxloc.outputs.formatting import join_names, percent, pluralise
from jaxloc.problem.what_if import parse_what_if
from jaxloc.results.findings import Changes, Findings, OtherConditions

TIMES = {"delay": "delay", "service": "service time", "hospital": "time at hospital"}


def name_changes(changes: list[str]) -> str:
    """Return a phrase such as "20% more calls and 10% longer drives"."""
    what_if, phrases = parse_what_if(changes), []
    factors = [(what_if.calls, "more calls", "fewer calls")]
    factors += [(own, f"more calls in {z}", f"fewer calls in {z}") for z, own in what_if.zones]
    for factor, more, less in [*factors, (what_if.drive, "longer drives", "shorter drives")]:
        if factor != 1:
            phrases.append(f"{100 * abs(factor - 1):.4g}% {more if factor > 1 else less}")
    for name, words in TIMES.items():
        if minutes := getattr(what_if, name):
            phrases.append(f"{abs(minutes):g} min {'more' if minutes > 0 else 'less'} {words}")
    return join_names(phrases) if phrases else ""


def add_to_title(found: Findings, title: str) -> str:
    if not found.what_if:
        return title
    return f"With {name_changes(found.what_if.changes)}, {title[0].lower()}{title[1:]}"


def build_headline_blocks(found: Findings) -> Iterator[Paragraph]:
    if found.what_if:
        text = " ".join(_describe_cost(found, found.what_if))
        yield Paragraph(text, id="what-if", view=SUMMARY)
    if found.grown:
        yield Paragraph(_describe_growth(found, found.grown), id="growth", view=SUMMARY)


def _describe_cost(found: Findings, what_if: Changes) -> Iterator[str]:
    without = what_if.without
    if found.current and without.today:
        yield _compare("Today's plan", found.current.judged.share, without.today.share)
    else:
        whose = f"The plan of {found.runs[0].method}" if found.runs else "This plan"
        yield _compare(whose, found.judged.share, without.plan.share)
    yield "Every other figure is under the change."
    if what_if.synthetic_calls:
        yield (
            f"Of the {pluralise(found.judged.calls, 'call')}, {what_if.synthetic_calls:,} are "
            "synthetic copies of logged ones."
        )
    if found.judged.calls - what_if.synthetic_calls < without.plan.calls:
        yield "The calls that are left out were drawn at random."


def _compare(whose: str, share: float, unchanged: float) -> str:
    verb = "costs" if share <= unchanged else "gains"
    return (
        f"{whose} reaches {percent(share)} with the change and {percent(unchanged)} without it, so "
        f"the change alone {verb} {100 * abs(share - unchanged):.1f} percentage points."
    )


def _describe_growth(found: Findings, grown: OtherConditions) -> str:
    text = (
        f"This plan reaches {percent(grown.plan.share)} with {found.growth:g} times the calls, and "
        f"{percent(found.judged.share)} at today's demand."
    )
    if found.current and grown.today:
        today = found.current.judged.share
        text += f" Today's plan reaches {percent(grown.today.share)} and {percent(today)}."
    return text + (" The extra calls are synthetic." if found.growth > 1 else "")
