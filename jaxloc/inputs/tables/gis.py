"""Shapefiles, KML and GeoPackages, through pyogrio."""

import io
import json
import re
import tempfile
import warnings
import zipfile
from pathlib import Path, PurePosixPath
from typing import Any
from xml.dom import minidom

import pandas as pd

from jaxloc.inputs.notes import Notes
from jaxloc.inputs.reading import ReadOptions
from jaxloc.inputs.tables.archives import read_bytes
from jaxloc.inputs.tables.encodings import can_decode
from jaxloc.inputs.tables.limits import LIMITS, check_size
from jaxloc.inputs.tables.polygons import find_centres
from jaxloc.inputs.tables.sheets import find_sheet, suggest_sheet
from jaxloc.problem.errors import InputError, import_optional, listing

Parts = dict[str, bytes]
"""A data set's files, by their endings. The first is the one to open."""

_SIDECAR_SUFFIXES = (".shx", ".dbf", ".prj", ".cpg")
# Each declaration or comment is matched once and for all, so that nothing backtracks.
_KML = re.compile(rb"(?s)(?:\xef\xbb\xbf)?\s*+(?><!--.*?-->\s*|<[?!][^>]*>\s*)*+<(?:\w+:)?kml\b")


def collect_parts(content: bytes, name: str) -> Parts | None:
    """Collect a GIS data set's files, or return None if this is not one.

    `content` may be a zip file, whose size has been checked.
    """
    if content.startswith(b"SQLite format"):
        # While a GIS has the file open, its latest edits are in a second one.
        edits = Path(f"{name}-wal")
        if edits.is_file() and edits.stat().st_size:
            return {".gpkg": content, ".gpkg-wal": read_bytes(edits, "latest edits")}
        return {".gpkg": content}
    if _KML.match(content[:65_536]):
        return {".kml": content}
    if content.startswith(b"\x00\x00\x27\x0a"):
        path = Path(name)
        beside = (each for each in path.parent.iterdir() if each.stem == path.stem)
        found = {p.suffix.lower(): p for p in beside if p.suffix.lower() in _SIDECAR_SUFFIXES}
        return _assemble_shapefile(
            content, {end: read_bytes(p, "shapes") for end, p in found.items()}, name
        )
    if content.startswith(b"PK\x03\x04"):
        archive = zipfile.ZipFile(io.BytesIO(content))
        members = {m: PurePosixPath(m) for m in archive.namelist() if "__MACOSX" not in m}
        for main in (path for path in members.values() if path.suffix.lower() == ".shp"):
            own = {
                p.suffix.lower(): m
                for m, p in members.items()
                if p.with_suffix("") == main.with_suffix("")
            }
            beside_it = {end: archive.read(own[end]) for end in _SIDECAR_SUFFIXES if end in own}
            return _assemble_shapefile(archive.read(own[".shp"]), beside_it, name)
    return None


def read_gis(
    parts: Parts, name: str, role: str, reading: ReadOptions, notes: Notes
) -> tuple[pd.DataFrame, str | None]:
    """Return a row for each feature, counted from 1, and the file's coordinate system, if any."""
    pyogrio = import_optional("pyogrio", "gis", f"{name} is a GIS file")
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They are about kinds of field and of geometry.
        for ending, content in parts.items():
            Path(folder, f"data{ending}").write_bytes(content)
        path = Path(folder, f"data{next(iter(parts))}")
        try:
            layers = [each for each, shape in pyogrio.list_layers(path) if shape]
            chosen, remark = _choose_layer(layers, ".kml" in parts, name, role, reading.sheet)
            if chosen and ".kml" in parts and len(layers) > 1:
                path = path.with_stem("chosen")
                path.write_bytes(_keep_folder(chosen, parts[".kml"]))
                layers = [each for each, shape in pyogrio.list_layers(path) if shape]
            elif chosen:
                layers = [each for each in layers if _strip_number(each) == chosen]
            encoding = _detect_encoding(parts, reading.encoding)
            read = [_read_layer(pyogrio, path, each, name, role, encoding) for each in layers]
        except InputError:
            raise
        except Exception as error:  # A damaged file can raise nearly anything.
            reason = str(error).replace(str(path), name)
            raise InputError(f"{name} is a damaged GIS file: {reason} Export it again.") from None
    if remark:
        notes.warn(remark)
    if not read:
        raise InputError(f"{name} has no layer with positions. Export the points again.")
    read = [layer for layer in read if len(layer[0])] or read
    frame = pd.concat([frame for frame, _ in read]).dropna(axis=1, how="all")
    if ".kml" in parts and "Name" in frame:  # Its `id` is the XML element's.
        frame = frame.drop(columns="id", errors="ignore")
    return frame.set_axis(range(1, len(frame) + 1)), read[0][1]


def _choose_layer(
    layers: list[str], folders: bool, name: str, role: str, wanted: str | None
) -> tuple[str | None, str]:
    """Return the layer to read, or None for all, and a warning if the choice is a guess.

    In KML the layers are only `folders`, so several may share a name, and all may be meant.
    """
    titles = list(dict.fromkeys(map(_strip_number, layers)))
    chosen = find_sheet(titles, wanted, role)
    several = f"{name} has the layers {listing(titles)}."
    if len(titles) > 1 and chosen is None and not folders:
        raise InputError(f"{several} {suggest_sheet(wanted)}")
    taken = "All are" if chosen is None else f"{chosen!r} is"
    remark = f"{several} {taken} taken as the {role}, unless --sheet chooses."
    settled = len(titles) < 2 or (chosen and wanted)
    return chosen, "" if settled else remark


def _strip_number(layer: str) -> str:
    return re.sub(r" \(#[0-9]+\)$", "", layer)


def _keep_folder(title: str, kml: bytes) -> bytes:
    """Remove the placemarks outside a folder. GDAL does not say how the folders are nested."""
    document = minidom.parseString(kml)
    inside: set[Any] = set()
    for label in document.getElementsByTagNameNS("*", "name"):
        text = "".join(getattr(node, "data", "") for node in label.childNodes)
        folder: Any = label.parentNode
        if text.strip() == title.strip() and folder.localName in ("Folder", "Document"):
            inside.update(folder.getElementsByTagNameNS("*", "Placemark"))
    for place in document.getElementsByTagNameNS("*", "Placemark"):
        if place not in inside and place.parentNode:
            place.parentNode.removeChild(place)
    return document.toxml("utf-8")


def _assemble_shapefile(shapes: bytes, beside: Parts, name: str) -> Parts:
    if lacking := [ending for ending in _SIDECAR_SUFFIXES[:2] if ending not in beside]:
        raise InputError(
            f"{name} is a shapefile, and its {' and '.join(lacking)} files are missing. "
            "Keep them beside the .shp file, with the same name, and its .prj too."
        )
    return {".shp": shapes} | beside


def _detect_encoding(parts: Parts, stated: str | None) -> str | None:
    """Detect the encoding of a shapefile with no .cpg file. GDAL would read UTF-8 as Latin-1."""
    if ".dbf" not in parts or ".cpg" in parts:
        return None
    records = parts[".dbf"][int.from_bytes(parts[".dbf"][8:10], "little") :]
    return "utf-8" if can_decode(records, "utf-8") else stated


def _read_layer(
    pyogrio: Any, path: Path, layer: str, name: str, role: str, encoding: str | None
) -> tuple[pd.DataFrame, str | None]:
    info = pyogrio.read_info(path, layer=layer)
    width = len(info["fields"]) + 1
    check_size(name, rows=info["features"], cells=info["features"] * width)
    # A file's own count of its rows may be wrong.
    most = min(LIMITS["rows"], LIMITS["cells"] // width) + 1
    ids, bounds = pyogrio.read_bounds(path, layer=layer, max_features=most)
    check_size(name, rows=len(ids), cells=len(ids) * width)
    if role == "zones":
        geometry = pd.Series(_read_shapes(pyogrio, path, layer), ids, object)
    else:
        geometry = pd.Series(find_centres(bounds[:2].T, bounds[2:].T, name), ids, str)
    about, ids, _, values = pyogrio.raw.read(
        path,
        layer=layer,
        read_geometry=False,
        return_fids=True,
        encoding=encoding,
        datetime_as_string=True,  # which keeps their UTC offsets
    )
    frame = pd.DataFrame(dict(zip(about["fields"], values, strict=True)), index=ids)
    key = info.get("fid_column")
    # A key called `id` is a serial number as a rule, and must not take the place of the names.
    hides_names = key and key.lower() == "id" and any("name" in c.lower() for c in frame.columns)
    if key and key not in frame and not hides_names:
        frame.insert(0, key, ids)
    return frame.assign(geometry=geometry), about["crs"]


def _read_shapes(pyogrio: Any, path: Path, layer: str) -> list[Any]:
    """Return each feature's shape as a GeoJSON object, in the file's own coordinates."""
    _, _, shapes, _ = pyogrio.raw.read(path, layer=layer, columns=[], force_2d=True)
    converted = path.with_name("shapes.geojson")
    converted.unlink(missing_ok=True)
    pyogrio.raw.write(converted, shapes, [], [], driver="GeoJSON", geometry_type="Unknown")
    return [feature["geometry"] for feature in json.loads(converted.read_bytes())["features"]]
