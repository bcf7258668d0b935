"""The answer, its gain, and how far to trust it. Everything else has its own section."""

from collections.abc import Iterator

from jaxloc.outputs import claims, formatting
from jaxloc.outputs.blocks import SUMMARY, Block, Heading, Paragraph, Tiles
from jaxloc.outputs.formatting import describe_standard, percent, points
from jaxloc.outputs.sections import (
    comparison,
    contract,
    fleet_contract,
    fleet_size,
    move_ups,
    moves,
    response_times,
    roster,
    stress_test,
    trust,
    what_if,
)
from jaxloc.results.findings import Findings


def build_blocks(found: Findings) -> Iterator[Block]:
    yield Heading(what_if.add_to_title(found, _build_title(found)), 1, view=SUMMARY)
    if found.plan_name:
        yield Paragraph(f"This is the plan “{found.plan_name}”.", id="plan-name", style="lead")
    if found.synthetic:
        text = "This is a synthetic city. No call or station in it is real."
        yield Paragraph(text, style="synthetic")
    yield from what_if.build_headline_blocks(found)
    if key := _build_key_sentence(found):
        yield Paragraph(key, id="key", view=SUMMARY)
    if found.contract and not found.runs:
        text = contract.describe_binding_row(found, found.contract)
        yield Paragraph(text, id="binding", view=SUMMARY)
    if found.contract and not (found.runs or found.sizing):
        sentences = [f"{_describe_share(found)}.", _compare_with_today(found)]
        yield Paragraph(" ".join(filter(None, sentences)), id="key", view=SUMMARY)
    if found.current and (text := moves.describe_stations(found, found.current)):
        yield Paragraph(text, id="emptied", style="continued", view=SUMMARY)
    if found.aim:
        yield Paragraph(response_times.describe_aim(found.aim), id="aim", view=SUMMARY)
    yield from move_ups.build_headline_blocks(found)
    yield trust.build_verdict(found)
    if warnings := list(_list_warnings(found)):
        yield Paragraph(
            " ".join(["Warning:", *warnings]), id="caution", style="warning", view=SUMMARY
        )
    yield _build_tiles(found)


def _build_title(found: Findings) -> str:
    if found.runs:
        return f"How the methods compare at reaching calls {describe_standard(found)}"
    if found.sizing and found.sizing.target is not None:
        return fleet_size.build_title(found, found.sizing, found.sizing.target)
    if found.sizing and found.contract:
        return fleet_contract.build_title(found, found.sizing, found.contract)
    if found.contract:
        return contract.build_title(found, found.contract)
    return _describe_share(found)


def _describe_share(found: Findings) -> str:
    shown = found.headline
    size = formatting.describe_size(found)
    if found.settings.get("max_stations"):
        size += f" at {formatting.pluralise(len(found.staffed), 'station')}"
    text = (
        f"{size} would reach {percent(shown.plan.share)} of calls "
        f"{describe_standard(found)}{formatting.describe_demand(found)}"
    )
    if found.current and shown.today:
        today = formatting.name_todays_plan(found, sum(found.current.plan.values()))
        text += f", against {percent(shown.today.share)} with {today}"
    return text


def _build_key_sentence(found: Findings) -> str:
    if found.runs:
        return comparison.build_key_sentence(found, found.runs[0])
    if found.sizing and found.contract:
        return fleet_contract.build_key_sentence(found, found.sizing, found.contract)
    if found.sizing:
        return fleet_size.build_key_sentence(found, found.sizing)
    return "" if found.contract else _compare_with_today(found)


def _compare_with_today(found: Findings) -> str:
    if found.current:
        sentences = [moves.build_key_sentence(found, found.current)]
        return " ".join([*sentences, *roster.describe_overtime(found, found.current)])
    return ""


def _list_warnings(found: Findings) -> Iterator[str]:
    """Yield only the warnings that change the meaning of the answer."""
    yield from stress_test.list_warnings(found)
    yield from response_times.describe_longer_tail(found)
    yield from roster.list_warnings(found)
    judge = "Judge it on other days before you rely on it."
    if not (found.test or found.search):
        yield f"These are training days, which flatter a plan that was tuned on them. {judge}"
    elif not found.test:
        yield f"The plan was made from these same calls, which flatters it. {judge}"
    elif found.overlap and found.calibrated and not (found.train or found.made_from):
        yield "The model was fitted on some of these days, so they do not test it."
    elif found.overlap and found.calibrated:
        yield f"The plan or its model has seen some of these days, which flatters it. {judge}"
    elif found.overlap:
        yield f"The plan has seen some of these days, which flatters it. {judge}"
    if found.growth != 1:
        yield (
            f"The plan is for {found.growth:g} times the calls, but a figure that does not say so "
            "is at today's demand, without the growth."
        )


def _build_tiles(found: Findings) -> Tiles:
    what = f"of calls reached {describe_standard(found)}{formatting.describe_demand(found)}"
    tiles = [("share", percent(found.headline.plan.share), what)]
    if found.contract:
        tiles.insert(0, ("rows", *contract.count_rows_met(found.contract)))
    if found.current:
        what = "percentage points against today"
        if found.growth != 1:
            what += ", without the growth"
        if not claims.gains_are_a_forecast(found):
            what += " (not a forecast)"
        tiles.append(("gain", points(found.current.gain.share), what))
    if found.served and (minutes := found.served.response_minutes):
        tiles.append(("median", f"{minutes.median:.1f} min", "typical (median) response"))
    tiles.append(("fleet", str(found.fleet), formatting.get_size_words(found).fleet_tile))
    return Tiles(tiles)
