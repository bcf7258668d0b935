"""Reading the needed area of an OpenStreetMap file, with a cache keyed by the file's content."""

import contextlib
import hashlib
import logging
import os
import tempfile
import time
from array import array
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxloc.files import PathLike
from jaxloc.problem.arrays import Bools, Floats, Ints
from jaxloc.problem.errors import InputError
from jaxloc.problem.travel import chord_km, unit_vectors
from jaxloc.roads.cache import cache_file, read_cache, write_cache
from jaxloc.roads.formats import DOWNLOAD_FIX, MAX_BYTES, Source, open_source, too_large_error
from jaxloc.roads.tags import Road, find_unparsed_limit, parse_road

MAX_STEP_KM = 200  # between two nodes of a way; past that, one is misplaced
LAYERS = ("water", "river", "motorway", "trunk", "primary", "secondary", "tertiary", "residential")
PLACES = ("city", "town", "borough", "suburb", "village", "quarter", "neighbourhood", "hamlet")

_VERSION = 5  # Raise it when the reading or the tags' meaning changes.
_BYTES_WITH_INDEX_IN_MEMORY = 2**27
_NO_ROAD = Road(forward=0, backward=0, snap_penalty=0)
_NOT_DRAWN = -1
_MAX_NAME_LENGTH = 48  # An array gives every name the room of the longest.
_MAX_POINTS_ELSEWHERE = 100_000
_SECONDS_BETWEEN_REPORTS = 10
_METRES_IN_A_DEGREE = 111_000
_WATER = (("natural", "water"), ("waterway", "riverbank"))

_Point = tuple[float, float, int]  # latitude, longitude and node


class Box(NamedTuple):
    south: float
    west: float
    north: float
    east: float

    def overlaps(self, other: "Box") -> bool:
        in_latitude = self.south <= other.north and other.south <= self.north
        return in_latitude and self.west <= other.east and other.west <= self.east


class Extract(NamedTuple):
    """The map as lines of points.

    A road's points are its nodes, and a clipped road is several lines.
    """

    point: Floats  # [point, (latitude, longitude)]
    node: Ints  # [point]
    ends: Ints  # [line]: where its points end
    road: Floats  # [line, field of `Road`]; zeros if it is no road
    layer: Ints  # [line]: a position in LAYERS, or -1 if it is not drawn
    street: Ints  # [line]: a position in `streets`
    streets: np.ndarray  # their names; the first is empty, for lines that have none
    names: np.ndarray  # [place]
    places: Floats  # [place, (latitude, longitude, position in PLACES)]
    landings: Ints  # the nodes of ferries
    misplaced: Ints  # the ways that were cut at a step too long to be true
    unread_limits: np.ndarray  # the values of `maxspeed` that were not understood
    synthetic: np.ndarray  # It is the sample city's, and not OpenStreetMap's.

    def line_of_point(self) -> Ints:
        return np.repeat(np.arange(len(self.ends)), np.diff(self.ends, prepend=0))

    def is_road(self) -> Bools:
        """Mark the lines that can be driven in at least one direction."""
        forward, backward, _ = self.road.T
        return (forward != 0) | (backward != 0)

    def shores(self) -> Floats:
        """Return the segments of coasts, banks and rivers, as [(start, end), segment, 2]."""
        line = self.line_of_point()
        is_water = np.isin(self.layer, [LAYERS.index("water"), LAYERS.index("river")])
        first = np.flatnonzero((np.diff(line) == 0) & is_water[line[1:]])
        return self.point[np.stack([first, first + 1])]


def read_extract(path: PathLike, box: Box, centre: Floats) -> tuple[Extract, str]:
    """Return what lies in the box, and the file's hash. `centre` is the centre of the calls."""
    name = os.fspath(path)
    try:
        sha256 = _hash_file(name)
        cache_path = cache_file("roads", (_VERSION, sha256, box))
        if fields := read_cache(cache_path, Extract._fields):
            return Extract._make(fields), sha256
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            extract = _Reader(name, open_source(name, folder), box).read(folder, centre)
    except OSError as error:
        raise InputError(
            f"Cannot read the roads from {name}: {error.strerror}. Check the path, and that the "
            "temporary folder has room."
        ) from None
    write_cache(cache_path, extract._asdict())
    return extract, sha256


def _hash_file(name: str) -> str:
    if Path(name).stat().st_size > MAX_BYTES:
        raise too_large_error(name)
    with Path(name).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class _Reader:
    """Reads all the nodes before any way, so that the order within the file does not matter."""

    def __init__(self, name: str, source: Source, box: Box) -> None:
        self._name = name
        self._source = source
        self._box = box
        # The fields of `Extract`, as they grow.
        self._point = array("d")
        self._node = array("q")
        self._ends: list[int] = []
        self._road: list[Road] = []
        self._layer: list[int] = []
        self._street: list[int] = []
        self._streets = {"": 0}
        self._names: list[str] = []
        self._places: list[tuple[float, float, int]] = []
        self._landings: list[int] = []
        self._misplaced: set[int] = set()
        self._unread_limits: set[str] = set()
        self._elsewhere: list[tuple[float, float]] = []  # of roads outside the box

    def read(self, folder: str, centre: Floats) -> Extract:
        """Read the file, using `folder` for scratch files."""
        import osmium

        log = logging.getLogger("jaxloc")
        log.info("Reading the roads of %s. They are kept for the next run.", self._name)
        try:
            self._read_all(folder)
        except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
            raise InputError(
                f"{self._name} is damaged or cut short: {error}. {DOWNLOAD_FIX}"
            ) from None
        extract = Extract(
            point=np.array(self._point).reshape(-1, 2),
            node=np.array(self._node),
            ends=np.array(self._ends, np.int64),
            road=np.array(self._road, float).reshape(-1, len(Road._fields)),
            layer=np.array(self._layer, np.int8),
            street=np.array(self._street, np.int32),
            streets=np.array(list(self._streets), str),
            names=np.array(self._names, str),
            places=np.array(self._places).reshape(-1, 3),
            landings=np.array(self._landings, np.int64),
            misplaced=np.array(sorted(self._misplaced), np.int64),
            unread_limits=np.array(sorted(self._unread_limits), str),
            synthetic=np.array(self._source.synthetic),
        )
        if not extract.is_road().any():
            raise self._no_roads_error(centre)
        return extract

    def _read_all(self, folder: str) -> None:
        import osmium
        from osmium.filter import KeyFilter, TagFilter
        from osmium.osm import NODE, RELATION, WAY

        index = osmium.index.create_map(self._choose_index(folder))
        locate = osmium.NodeLocationsForWays(index)
        locate.ignore_errors()
        lakes = osmium.area.AreaManager()
        has_lakes = False
        water = TagFilter(*_WATER)
        water.enable_for(RELATION)
        towns = KeyFilter("place")
        towns.enable_for(NODE)
        for item in self._iterate(
            NODE | RELATION, locate, water, towns, lakes.first_pass_handler()
        ):
            if item.is_node():
                self._read_place(item)
            else:
                has_lakes = True

        located = [] if self._source.ways_have_positions else [locate]
        wanted = KeyFilter("highway", "waterway", "natural", "route")
        last_report = time.monotonic()
        for way in self._iterate(WAY, wanted, *located):
            self._read_way(way)
            if time.monotonic() > last_report + _SECONDS_BETWEEN_REPORTS:
                last_report = time.monotonic()
                logging.getLogger("jaxloc").info("%s lines so far.", f"{len(self._ends):,}")

        if has_lakes:
            # Osmium joins a lake's ways only if they are sorted. Roads can do without it.
            with contextlib.suppress(RuntimeError), osmium.io.Reader(self._file(), WAY) as ways:
                outlines = osmium.make_simple_handler(area=self._read_lake)
                osmium.apply(ways, *located, lakes.second_pass_handler(outlines))

    def _choose_index(self, folder: str) -> str:
        if Path(self._source.path).stat().st_size < _BYTES_WITH_INDEX_IN_MEMORY:
            return "flex_mem"
        # Osmium would cut the path at a comma. Given none, it finds a file of its own.
        is_usable = folder.isascii() and "," not in folder
        return f"sparse_file_array,{folder}/nodes" if is_usable else "sparse_file_array"

    def _file(self) -> Any:
        import osmium

        if not self._source.path.isascii():  # On Windows, Osmium cannot open such a path.
            return osmium.io.FileBuffer(self._content, self._source.format)
        return osmium.io.File(self._source.path, self._source.format)

    @cached_property
    def _content(self) -> bytes:
        return Path(self._source.path).read_bytes()

    def _iterate(self, kinds: Any, *handlers: Any) -> Iterator[Any]:
        import osmium

        items: Any = osmium.FileProcessor(self._file(), kinds)
        if items.header.has_multiple_object_versions:
            raise ValueError("it holds a map's whole history")
        for handler in handlers:
            items = items.with_filter(handler)
        return (item for item in items if not item.deleted)

    @cached_property
    def _editor_nodes(self) -> dict[int, _Point]:
        """The nodes that were added in an editor. Osmium's index drops their negative ids."""
        import osmium

        new = (node for node in self._iterate(osmium.osm.NODE) if node.id < 0)
        return {node.id: (node.lat, node.lon, node.id) for node in new if node.location.valid()}

    def _read_place(self, node: Any) -> None:
        tags = node.tags
        is_named = tags["place"] in PLACES and "name" in tags
        if is_named and node.location.valid() and not self._degrees_outside(node.lat, node.lon):
            self._names.append(tags["name"])
            self._places.append((node.lat, node.lon, PLACES.index(tags["place"])))

    def _read_lake(self, area: Any) -> None:
        if not area.from_way():
            for outer in area.outer_rings():
                for ring in (outer, *area.inner_rings(outer)):
                    self._add(self._split_at_gaps(ring), _NO_ROAD, "water")

    def _read_way(self, way: Any) -> None:
        if way.id in self._source.deleted_ways or not self._may_touch_box(way):
            return
        tags = {tag.k: tag.v for tag in way.tags}
        if road := parse_road(tags):
            street = tags.get("name") or tags.get("ref", "")
            self._add(self._split_at_jumps(way), road, tags["highway"], street[:_MAX_NAME_LENGTH])
            if unread := find_unparsed_limit(tags):
                self._unread_limits.add(unread)
        elif tags.get("route") == "ferry":
            self._landings.extend(node.ref for node in way.nodes)
        elif tags.get("waterway") in ("river", "canal") or tags.get("natural") == "coastline":
            self._add(self._split_at_gaps(way.nodes), _NO_ROAD, "river")
        elif tags.items() & _WATER and way.is_closed():
            runs = self._split_at_gaps(way.nodes)
            self._add(runs, _NO_ROAD, "water" if len(runs) == 1 else "river")

    def _may_touch_box(self, way: Any) -> bool:
        """Test a way by its start and its length, to avoid reading every node of a large file."""
        import osmium

        if len(way.nodes) < 2:
            return False
        start = way.nodes[0].location
        if not start.valid() or not (outside := self._degrees_outside(start.lat, start.lon)):
            return True
        try:
            if osmium.geom.haversine_distance(way.nodes) > outside * self._metres_in_a_degree:
                return True
        except osmium.InvalidLocationError:
            return True
        if len(self._elsewhere) < _MAX_POINTS_ELSEWHERE and "highway" in way.tags:
            self._elsewhere.append((start.lat, start.lon))
        return False

    @cached_property
    def _metres_in_a_degree(self) -> float:
        """The shortest length of a degree, in any direction, in and near the box."""
        latitude = min(90, max(-self._box.south, self._box.north) + 1)
        return float(_METRES_IN_A_DEGREE * np.cos(np.radians(latitude)))

    def _degrees_outside(self, latitude: float, longitude: float) -> float:
        south, west, north, east = self._box
        return max(0, south - latitude, latitude - north, west - longitude, longitude - east)

    def _split_at_gaps(self, nodes: Any) -> list[list[_Point]]:
        runs: list[list[_Point]] = [[]]
        for node in nodes:
            if (where := node.location).valid():
                runs[-1].append((where.lat, where.lon, node.ref))
            elif node.ref < 0 and node.ref in self._editor_nodes:
                runs[-1].append(self._editor_nodes[node.ref])
            else:
                runs.append([])  # The extract was clipped here.
        return runs

    def _split_at_jumps(self, way: Any) -> list[list[_Point]]:
        """Split a way at any node that lies implausibly far from the last, such as at 0, 0."""
        runs = []
        for run in self._split_at_gaps(way.nodes):
            cuts = _find_jumps(run)
            if cuts:
                self._misplaced.add(way.id)
            runs += [run[start:end] for start, end in pairwise([0, *cuts, len(run)])]
        return runs

    def _add(self, runs: list[list[_Point]], road: Road, layer: str, street: str = "") -> None:
        for run in runs:
            if len(run) > 1 and self._box.overlaps(_find_bounds(run)):
                self._point.extend(value for point in run for value in point[:2])
                self._node.extend(point[2] for point in run)
                self._ends.append(len(self._node))
                self._road.append(road)
                self._layer.append(LAYERS.index(layer) if layer in LAYERS else _NOT_DRAWN)
                self._street.append(self._streets.setdefault(street, len(self._streets)))

    def _no_roads_error(self, centre: Floats) -> InputError:
        if self._elsewhere:
            return wrong_region_error(self._name, np.median(self._elsewhere, axis=0), centre)
        return InputError(
            f"{self._name} has no road that an ambulance may use, or lacks the roads' nodes. "
            f"{DOWNLOAD_FIX} From Overpass, ask for the ways' nodes too."
        )


def _find_bounds(run: list[_Point]) -> Box:
    latitudes, longitudes, _ = zip(*run, strict=True)
    return Box(min(latitudes), min(longitudes), max(latitudes), max(longitudes))


def _find_jumps(run: list[_Point]) -> list[int]:
    """Return the indices of the points that lie too far from the one before."""
    if len(run) < 2:
        return []
    south, west, north, east = _find_bounds(run)
    if max(north - south, east - west) < 1:
        return []
    steps = np.diff(unit_vectors(np.array(run)[:, :2]), axis=0)
    km = chord_km(np.linalg.norm(steps, axis=1))
    return (np.flatnonzero(km > MAX_STEP_KM) + 1).tolist()


def wrong_region_error(name: str, roads: Floats, calls: Floats) -> InputError:
    there = f"({roads[0]:.2f}, {roads[1]:.2f})"
    here = f"({calls[0]:.2f}, {calls[1]:.2f})"
    return InputError(
        f"The roads of {name} lie around {there}, and the calls and stations around {here}. "
        "Get the file of the right region."
    )
