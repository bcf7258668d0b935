"""Reading the needed area of an OpenStreetMap file, once: it is kept by the file's content."""

import contextlib
import hashlib
import io
import logging
import os
import tempfile
import time
import zipfile
from array import array
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import platformdirs

from jaxloc.files import PathLike, write_atomically
from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.errors import InputError
from jaxloc.roads.editors import in_order
from jaxloc.roads.tags import road_of

MAX_BYTES = 2 * 2**30
LAYERS = ("water", "river", "motorway", "trunk", "primary", "secondary", "tertiary", "residential")
PLACES = ("city", "town", "borough", "suburb", "village", "quarter", "neighbourhood", "hamlet")

_VERSION = 2  # Raise it when the reading or the tags' meaning changes.
_BYTES_WITH_INDEX_IN_MEMORY = 2**27
_MEND = "Download it again, as .osm.pbf or .osm."


class Box(NamedTuple):
    south: float
    west: float
    north: float
    east: float


class Extract(NamedTuple):
    """Lines, each a run of points. A road's points are its nodes; a clipped one is several."""

    point: Floats  # [point, (latitude, longitude)]
    node: Ints  # [point]
    ends: Ints  # [line]: where its points end
    road: Floats  # [line, (forward, backward, aloof)]; zeros if it is no road
    layer: Ints  # [line]: a position in LAYERS, or -1 if it is not drawn
    names: np.ndarray  # [place]
    places: Floats  # [place, (latitude, longitude, position in PLACES)]
    synthetic: np.ndarray = np.array(False)  # It is the sample city's, and not OpenStreetMap's.


def read_extract(path: PathLike, box: Box, centre: Floats) -> tuple[Extract, str]:
    """What lies in the box, and the file's hash. `centre` is that of the calls."""
    name = os.fspath(path)
    try:
        if (size := Path(path).stat().st_size) > MAX_BYTES:
            raise InputError(
                f"{name} is over 2 GiB, the most that jaxloc takes. Get a smaller region."
            )
        with Path(path).open("rb") as file:
            start, _, sha256 = (
                file.read(4096),
                file.seek(0),
                hashlib.file_digest(file, "sha256").hexdigest(),
            )
    except OSError as error:
        raise InputError(
            f"Cannot read the roads from {name}: {error.strerror}. Check the path."
        ) from None

    key = hashlib.sha256(repr((_VERSION, sha256, box)).encode()).hexdigest()[:32]
    kept = Path(platformdirs.user_cache_dir("jaxloc"), f"roads-{key}.npz")
    with (
        contextlib.suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile),
        kept.open("rb") as file,
    ):
        arrays = np.load(file)
        return Extract(*(arrays[field] for field in Extract._fields)), sha256
    extract = _Reader(name, box).read(_format(start, name), size, centre)
    extract = extract._replace(synthetic=np.array(b'generator="synthetic"' in start))
    with contextlib.suppress(OSError, InputError):  # Without a cache, the next run is only slower.
        kept.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        np.savez(content := io.BytesIO(), **extract._asdict())
        write_atomically(kept, content.getvalue())
    return extract, sha256


def _format(start: bytes, name: str) -> str:
    marks = {"pbf": b"OSMHeader" in start[:32], "osm": b"<osm" in start}
    marks |= {"osm.gz": start.startswith(b"\x1f\x8b"), "osm.bz2": start.startswith(b"BZh")}
    for kind in (kind for kind, found in marks.items() if found):
        return kind
    raise InputError(f"{name} is not an OpenStreetMap file, or is damaged. {_MEND}")


class _Reader:
    def __init__(self, name: str, box: Box) -> None:
        self._name, self._box = name, box
        self._point, self._node, self._lines = array("d"), array("q"), list[tuple]()
        self._names, self._places = list[str](), list[tuple]()
        self._elsewhere: list[tuple[float, float]] = []

    def read(self, kind: str, size: int, centre: Floats) -> Extract:
        import osmium

        log, said = logging.getLogger("jaxloc"), time.monotonic()
        log.info("Reading the roads of %s. They are kept for the next run.", self._name)
        water = osmium.filter.TagFilter(("natural", "water"), ("waterway", "riverbank"))
        try:
            with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
                index = (
                    "flex_mem"
                    if size < _BYTES_WITH_INDEX_IN_MEMORY
                    else f"sparse_file_array,{folder}/nodes"
                )
                file = in_order(self._name, folder) if kind == "osm" else (self._name, kind)
                items = osmium.FileProcessor(osmium.io.File(*file)).with_locations(index)
                items = items.with_areas(water).with_filter(
                    osmium.filter.KeyFilter("highway", "waterway", "natural", "place")
                )
                for item in items:
                    self._take(item)
                    if time.monotonic() > said + 10:
                        said = time.monotonic()
                        log.info("%s lines so far.", f"{len(self._lines):,}")
        except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
            raise InputError(f"{self._name} is damaged or cut short: {error}. {_MEND}") from None
        lines = np.array(self._lines).reshape(-1, 5)
        if not lines[:, 1:3].any():
            raise self._no_roads(centre)
        return Extract(
            np.array(self._point).reshape(-1, 2), np.array(self._node),
            lines[:, 0].astype(np.int64), lines[:, 1:4], lines[:, 4].astype(np.int8),
            np.array(self._names, str), np.array(self._places).reshape(-1, 3),
        )  # fmt: skip

    def _take(self, item: Any) -> None:
        tags = item.tags
        if item.is_way():
            kind, river = tags.get("highway", ""), tags.get("waterway") in ("river", "canal")
            if (river or tags.get("natural") == "coastline") and not kind:
                self._add(item.nodes, (0, 0, 0), "river")
            elif kind and self._is_near(item.nodes) and (road := road_of({t.k: t.v for t in tags})):
                self._add(item.nodes, road, kind)
        elif item.is_area():
            if tags.get("natural") == "water" or tags.get("waterway") == "riverbank":
                for outer in item.outer_rings():
                    for ring in (outer, *item.inner_rings(outer)):
                        self._add(ring, (0, 0, 0), "water")
        elif item.is_node() and tags.get("place") in PLACES and "name" in tags:
            where = item.location
            if where.valid() and self._within(where.lat, where.lon):
                self._names.append(tags["name"])
                self._places.append((item.lat, item.lon, PLACES.index(tags["place"])))

    def _is_near(self, nodes: Any) -> bool:
        """By its ends and its middle, which spares reading the whole of a state."""
        if not (count := len(nodes)):
            return False
        for at in (0, count // 2, count - 1):
            where = nodes[at].location
            if not where.valid() or self._within(where.lat, where.lon):
                return True
        if len(self._elsewhere) < 100_000:
            self._elsewhere.append((where.lat, where.lon))
        return False

    def _within(self, latitude: float, longitude: float) -> bool:
        south, west, north, east = self._box
        return south <= latitude <= north and west <= longitude <= east

    def _add(self, nodes: Any, road: tuple, layer: str) -> None:
        runs: list[list[tuple]] = [[]]
        for node in nodes:
            if (where := node.location).valid():
                runs[-1].append((where.lat, where.lon, node.ref))
            else:
                runs.append([])  # The extract was clipped here.
        for run in runs:
            if len(run) > 1 and any(self._within(*point[:2]) for point in run):
                self._point.extend(value for point in run for value in point[:2])
                self._node.extend(point[2] for point in run)
                drawn = LAYERS.index(layer) if layer in LAYERS else -1
                self._lines.append((len(self._node), *road, drawn))

    def _no_roads(self, centre: Floats) -> InputError:
        if self._elsewhere:
            return other_region(self._name, np.median(self._elsewhere, axis=0), centre)
        return InputError(
            f"{self._name} has no road with its nodes, or is cut short. {_MEND} "
            "From Overpass, ask for the ways' nodes too, and leave the file uncompressed."
        )


def other_region(name: str, roads: Floats, calls: Floats) -> InputError:
    there, here = ("({:.2f}, {:.2f})".format(*centre) for centre in (roads, calls))
    return InputError(
        f"The roads of {name} lie around {there}, and the calls and stations around {here}. "
        "Get the file of the right region."
    )
