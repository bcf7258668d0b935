"""Recognising OpenStreetMap's file formats, and problems in them that osmium would ignore."""

import bz2
import gzip
import mmap
import re
import zlib
from pathlib import Path
from typing import NamedTuple

from jaxloc.problem.errors import InputError

MAX_BYTES = 2 * 2**30
DOWNLOAD_FIX = "Download it again, as .osm.pbf or .osm."

_START_BYTES = 4096
_CHUNK_BYTES = 2**20
_MAX_ELEMENT_BYTES = 2000  # bytes between < and >
_DELETED = (rb"""action=["']delete["']""", rb"""visible=["']false["']""")
_WAY = re.compile(rb"""<way\s(?:[^<>]*\s)?id=["'](-?[0-9]{1,19})["']""")
_ERROR = re.compile(rb"<remark>[^<]{0,40}error[^<]{0,200}")
_QUERY = "[out:xml]; way[highway](south, west, north, east); (._; >;); out;"


class Source(NamedTuple):
    """A file that osmium can read."""

    path: str
    format: str
    synthetic: bool = False
    deleted_ways: frozenset[int] = frozenset()  # An editor keeps them until they are uploaded.
    ways_have_positions: bool = False  # as from Overpass's `out geom`


def open_source(name: str, folder: str) -> Source:
    """Identify the file's format, unpacking it into `folder` if it is compressed."""
    path = _unpack(name, folder)
    start = _read_start(path)
    if b"OSMHeader" in start[:32]:
        return Source(path, "pbf")
    if b"<osm" not in start or b"<osmChange" in start:
        raise InputError(f"{name} {_explain_wrong_format(start)}")
    with Path(path).open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as xml:
        _refuse_truncated_reply(name, xml)
        return Source(
            path,
            "osm",
            synthetic=b'generator="synthetic"' in start,
            deleted_ways=_find_deleted_ways(xml),
            ways_have_positions=b" lat=" in _read_element(xml, xml.find(b"<nd ")),
        )


def too_large_error(name: str) -> InputError:
    return InputError(
        f"{name} holds over 2 GiB, the most that jaxloc takes. Get a smaller region, as .osm.pbf."
    )


def _read_start(path: str) -> bytes:
    with Path(path).open("rb") as file:
        return file.read(_START_BYTES)


def _unpack(name: str, folder: str) -> str:
    start = _read_start(name)
    if not start.startswith((b"\x1f\x8b", b"BZh")):
        return name
    copy = Path(folder, "unpacked")
    unpack = bz2.open if start.startswith(b"BZh") else gzip.open
    with unpack(name, "rb") as packed, copy.open("wb") as file:
        while True:
            try:
                chunk = packed.read(_CHUNK_BYTES)
            except (OSError, EOFError, zlib.error) as error:
                raise InputError(
                    f"{name} is damaged or cut short: {error}. {DOWNLOAD_FIX}"
                ) from None
            if not chunk:
                return str(copy)
            if file.tell() + len(chunk) > MAX_BYTES:
                raise too_large_error(name)
            file.write(chunk)


def _explain_wrong_format(start: bytes) -> str:
    if b"<osmChange" in start:
        return f"is a list of changes to a map, and not the map. {DOWNLOAD_FIX}"
    if start.startswith(b"PK"):
        return "is a ZIP archive. Give the .osm.pbf or .osm file itself; shapefiles will not do."
    if b'"FeatureCollection"' in start:
        return f"is GeoJSON, which does not say where roads meet. {DOWNLOAD_FIX}"
    if b'"elements"' in start or b'"osm3s"' in start:
        return f"is Overpass's JSON. Ask for XML, with the ways' nodes: {_QUERY}"
    return f"is not an OpenStreetMap file, or is damaged. {DOWNLOAD_FIX}"


def _refuse_truncated_reply(name: str, xml: mmap.mmap) -> None:
    """Refuse a partial reply. When Overpass gives up, it ends the file properly, with a remark."""
    if found := _ERROR.search(xml):
        remark = found[0].removeprefix(b"<remark>").decode(errors="replace").strip()
        raise InputError(
            f"{name} is cut short: Overpass stopped with {remark!r} Ask again, for a smaller area "
            "or with a greater [timeout:...] or [maxsize:...]."
        )


def _find_deleted_ways(xml: mmap.mmap) -> frozenset[int]:
    marks = (mark.start() for pattern in _DELETED for mark in re.finditer(pattern, xml))
    ways = (_WAY.match(_read_element(xml, at)) for at in marks)
    return frozenset(int(way[1]) for way in ways if way)


def _read_element(xml: mmap.mmap, at: int) -> bytes:
    """Return the name and attributes of the element at that byte, or nothing for -1."""
    start = xml.rfind(b"<", max(0, at - _MAX_ELEMENT_BYTES), at + 1)
    if start < 0:
        return b""
    return xml[start : start + _MAX_ELEMENT_BYTES].partition(b">")[0]
