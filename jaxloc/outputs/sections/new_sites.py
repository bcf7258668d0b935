"""Stations that are not in the list: where they are, and what each gains."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from jaxloc.outputs import claims
from jaxloc.outputs.blocks import Block, Heading, Paragraph, Picture, Rows
from jaxloc.outputs.words import between, percent, points, several
from jaxloc.results.findings import Findings
from jaxloc.results.sites import GAIN_KEPT_IN_AN_AREA, Siting

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def blocks(found: Findings) -> Iterator[Block]:
    if not (found.new_sites or found.siting):
        return
    yield Heading("Where to build" if found.siting else "New sites", brief=True)
    if found.siting:
        yield from _gains(found, found.siting)
    rows = [
        [site.station, f"{site.latitude:.5f}", f"{site.longitude:.5f}", found.plan[site.station]]
        for site in found.new_sites or []
    ]
    headings = ["Not in the list of stations", "Latitude", "Longitude", "Ambulances"]
    yield Rows(headings, rows, id="new-sites", brief=True)
    if found.siting and found.siting.sites and found.map:
        caption = (
            "Land decides. In each green square, the site (the diamond) would keep at least "
            f"{GAIN_KEPT_IN_AN_AREA:.0%} of its gain on the days that were searched, with all else "
            "as planned. One spot was tried in each square, on roads only beside a through road, "
            "and none beyond the frame. Nothing is known here of land, water or zoning."
        )
        yield Picture("new_sites", _map, caption, id="sites-map")


def _gains(found: Findings, siting: Siting) -> Iterator[Block]:
    if not siting.sites:
        tried = several(siting.candidates, "candidate")
        yield Paragraph(f"Of {tried}, none was found that helps.", id="siting", brief=True)
        return
    yield Paragraph(_in_brief(found, siting), id="siting", style="lead", brief=True)
    rows: list[list[object]] = [["", "No new site", percent(siting.share_without), "", ""]]
    for number, site in enumerate(siting.sites, 1):
        figures = [percent(site.share), points(site.gain), between(site, points)]
        rows.append([str(number), site.station, *figures])
    headings = ["", "With this site too", "In time", "It adds, points", "95% interval"]
    yield Rows(headings, rows, left=2, id="site-gains", brief=True)
    yield from claims.caveat_on_gains(found)


def _in_brief(found: Findings, siting: Siting) -> str:
    added = points(siting.sites[-1].share - siting.share_without)
    text = (
        f"With {several(len(siting.sites), 'new site')} out of {siting.candidates:,} candidates, "
        f"the plan gains {added} points over the best that was found without any. Each row has "
        "its own best plan, so ambulances at other stations may move too."
    )
    housed = sum(siting.plan_without.values())
    if not found.duty and housed < found.fleet:
        text += f" The listed stations hold only {housed}, so the first site also adds the rest."
    return text


def _map(found: Findings) -> "Figure":
    from jaxloc.outputs.map_sites import draw_site_areas

    return draw_site_areas(found)
