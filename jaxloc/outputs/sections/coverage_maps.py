"""The maps of calls, missed calls and drive times."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from jaxloc.outputs.blocks import Block, Heading, Picture
from jaxloc.outputs.formatting import describe_standard, get_size_words, percent
from jaxloc.outputs.sections.moves import are_listed
from jaxloc.results.findings import Findings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def build_blocks(found: Findings) -> Iterator[Block]:
    if not found.map:
        return
    marker = get_size_words(found).marker
    if found.posts:
        marker = "that station's highest rank in the list of posts, and any others follow a #"
    if are_listed(found):
        marker += ", and one in a white box is that of a change under “What to change”"
    yield Heading("Where the calls are, and the ambulances")
    yield Picture(
        "map",
        _draw_demand,
        f"Darker squares have more calls. The number in a marker is {marker}. "
        "On a computer, point at anything for its details.",
        id="map",
    )
    yield Heading("Where calls are missed", 3)
    yield Picture(
        "missed",
        _draw_missed,
        "Darker squares have more calls that this plan does not reach "
        f"{describe_standard(found)}. To protect patients, both maps leave squares with fewer "
        f"than {found.map.smallest_group} calls blank, and so do not show "
        f"{percent(found.map.calls_not_shown / found.judged.calls)} of the calls.",
        id="missed-map",
    )
    if found.map.streets:
        yield Heading("How far the plan reaches", 3)
        caption = "The expected response by road, from the nearest station that the plan staffs."
        yield Picture("reach", _draw_reach, caption, id="reach-map")


def _draw_reach(found: Findings) -> "Figure":
    from jaxloc.outputs.maps import draw_drive_times

    standard = found.standard
    if isinstance(standard, dict):
        standard = min(standard.values())
    return draw_drive_times(found, standard)


def _draw_demand(found: Findings) -> "Figure":
    from jaxloc.outputs.maps import draw_squares

    return draw_squares(found, lambda square: square.calls, "Blues", "Calls", found.current)


def _draw_missed(found: Findings) -> "Figure":
    from jaxloc.outputs.maps import draw_squares

    return draw_squares(found, lambda square: square.missed, "Oranges", "Missed calls", None)
