"""New sites, which are not in the stations file: where they are, and what each gains."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from jaxloc.outputs import claims
from jaxloc.outputs.blocks import DETAILS, SUMMARY, Block, Heading, Paragraph, Picture, Rows
from jaxloc.outputs.formatting import format_dates, format_interval, percent, pluralise, points
from jaxloc.results.findings import Findings
from jaxloc.results.sites import GAIN_KEPT_IN_AN_AREA, Siting

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def build_blocks(found: Findings) -> Iterator[Block]:
    if not (found.new_sites or found.siting):
        return
    yield Heading("Where to build" if found.siting else "New sites", view=SUMMARY)
    if found.siting:
        yield from _build_gains(found, found.siting)
    rows = [
        [site.station, f"{site.latitude:.5f}", f"{site.longitude:.5f}", found.plan[site.station]]
        for site in found.new_sites or []
    ]
    headings = ["Not in the list of stations", "Latitude", "Longitude", "Ambulances"]
    phrases = [f"{name} ({latitude}, {longitude})" for name, latitude, longitude, _ in rows]
    yield Rows(headings, rows, phrases=phrases, id="new-sites", view=SUMMARY)
    if found.siting and found.siting.sites and found.map:
        caption = (
            "The exact spot will depend on the land available. In each green square, the site "
            f"(the diamond) would keep at least {GAIN_KEPT_IN_AN_AREA:.0%} of its gain on the "
            "days that were searched, with all else as planned. One spot was tried in each "
            "square, on roads only beside a through road, and none beyond the frame. Nothing is "
            "known here of land, water or zoning."
        )
        yield Picture("new_sites", _draw_map, caption, id="sites-map")


def _build_gains(found: Findings, siting: Siting) -> Iterator[Block]:
    if not siting.sites:
        text = f"Of {pluralise(siting.candidates, 'candidate')}, none was found that helps."
        if siting.cut_short:
            text = "The search was cut short before it had a site to propose."
        yield Paragraph(text, id="siting", view=SUMMARY)
        return
    yield Paragraph(_summarise_gain(found, siting), id="siting", style="lead", view=SUMMARY)
    yield Paragraph(_explain_rows(found), style="lead", view=DETAILS)
    rows: list[list[object]] = [["", "No new site", percent(siting.share_without), "", ""]]
    for number, site in enumerate(siting.sites, 1):
        figures = [percent(site.share), points(site.gain), format_interval(site, points)]
        rows.append([str(number), site.station, *figures])
    headings = ["", "With this site too", "In time", "It adds, points", "95% interval"]
    yield Rows(headings, rows, left=2, id="site-gains", view=DETAILS)
    yield from claims.build_gain_caveat(found)


def _summarise_gain(found: Findings, siting: Siting) -> str:
    added = f"{points(siting.sites[-1].share - siting.share_without)} points"
    if siting.interval:
        added += f" (95% interval {' to '.join(map(points, siting.interval))})"
    sentences = [
        f"With {pluralise(len(siting.sites), 'new site')} out of {siting.candidates:,} candidates, "
        f"the share changes by {added}, against the best plan found without any."
    ]
    if not siting.interval or siting.interval[0] <= 0:
        sentences.append("These days do not show that building helps.")
    if siting.short_of_room:
        sentences.append(
            "The listed stations cannot hold this many ambulances, so a site's gain includes "
            "those that it makes room for."
        )
    if siting.cut_short:
        sentences.append("The search was cut short.")
    return " ".join(sentences)


def _explain_rows(found: Findings) -> str:
    text = (
        "Each row has the best plan found with its sites, so other ambulances may move too. "
        f"The figures are for {format_dates(found.judged.period)}."
    )
    if found.test and found.train:
        text += f" The sites were chosen from {format_dates(found.train.period)}."
    if found.judged.weighted_share is not None:
        text += " The search went by the weights, and these figures count each call once."
    return text


def _draw_map(found: Findings) -> "Figure":
    from jaxloc.outputs.map_sites import draw_site_areas

    return draw_site_areas(found)
