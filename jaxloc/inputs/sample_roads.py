"""The synthetic city's roads: a grid, a river with three bridges, and two hospitals."""

import itertools

import numpy as np
import pandas as pd

from jaxloc.inputs.sample import DISTRICTS, to_degrees

_LINES = np.arange(-24, 25, 1.5)  # km, for the streets in both directions
_BRIDGES = (-12, 0, 9)  # km north


def sample_hospitals() -> pd.DataFrame:
    return pd.DataFrame(
        {"hospital": ["General", "East"], **to_degrees(np.array([[1.5, -1.5], [3, 9]]))}
    )


def sample_roads() -> str:
    """Return the roads in OpenStreetMap's XML format. None of it is OpenStreetMap's data."""
    nodes: list[str] = []
    ways: list[str] = []

    def node(north: float, east: float, **tags: str) -> int:
        (latitude,), (longitude,) = to_degrees(np.array([[north, east]])).values()
        nodes.append(
            f'<node id="{len(nodes) + 1}" lat="{latitude}" lon="{longitude}">'
            f"{_format_tags(tags)}</node>"
        )
        return len(nodes)

    def way(ids: list[int], **tags: str) -> None:
        members = "".join(f'<nd ref="{each}"/>' for each in ids)
        ways.append(f'<way id="{len(ways) + 1}">{members}{_format_tags(tags)}</way>')

    def kind(km: float) -> dict[str, str]:
        if km in _BRIDGES:
            return {"highway": "primary", "maxspeed": "90"}
        if km % 4.5 == 0:
            return {"highway": "secondary", "maxspeed": "75"}
        return {"highway": "tertiary", "maxspeed": "60"}

    grid = {at: node(*at) for at in itertools.product(_LINES, _LINES)}
    for km in _LINES:
        way([grid[north, km] for north in _LINES], **kind(km))
        # The river runs from north to south, between the streets at 3 and 4.5 km east.
        for bank in [_LINES] if km in _BRIDGES else [_LINES[_LINES < 4], _LINES[_LINES > 4]]:
            way([grid[km, east] for east in bank], **kind(km))
    banks = [
        (north, 3.75 + side + 0.3 * np.sin(north / 2))
        for side in (-0.25, 0.25)
        for north in np.arange(-25, 26)[:: 1 if side < 0 else -1]
    ]
    outline = [node(*at) for at in banks]
    way([*outline, outline[0]], natural="water")
    for name, (north, east, *_) in list(DISTRICTS.items())[:-1]:
        node(north - 1.6, east, place="suburb", name=name)
    return "\n".join(['<osm version="0.6" generator="synthetic">', *nodes, *ways, "</osm>\n"])


def _format_tags(tags: dict[str, str]) -> str:
    return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())
