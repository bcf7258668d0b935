"""Reading a file's bytes, out of a gzip or zip archive if it is one."""

import gzip
import io
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import IO

from jaxloc.inputs.tables.limits import LIMITS, check_size
from jaxloc.problem.errors import InputError, listing

_TABLE_SUFFIXES = {
    ".csv",
    ".tsv",
    ".tab",
    ".xlsx",
    ".parquet",
    ".geojson",
    ".gz",
    ".kml",
    ".kmz",
    ".gpkg",
}
_MAX_NESTING = 3
_OTHER_DOCUMENTS = {  # These are zip files too.
    "content.xml": "an OpenDocument file",
    "xl/workbook.bin": "a binary Excel workbook",
    "word/document.xml": "a Word document",
    "Index/Document.iwa": "a Numbers or Pages document",
}
_UNSUPPORTED_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file",
    b"%PDF": "a PDF",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"Rar!": "a RAR archive",
    b"\xfd7zXZ": "an xz archive",
    b"BZh9": "a bzip2 archive",
    b"\x28\xb5\x2f\xfd": "a zstd archive",
}


def read_bytes(path: Path, role: str) -> bytes:
    try:
        _check_bytes(path, role, path.stat().st_size)
        if path.is_file():
            return path.read_bytes()
        with path.open("rb") as stream:  # A pipe tells no size.
            content = io.BytesIO()
            while piece := stream.read(2**24):
                _check_bytes(path, role, content.tell() + content.write(piece))
            return content.getvalue()
    except OSError as error:
        raise InputError(
            f"Cannot read the {role} from {path}: {error.strerror}. Check the path."
        ) from None


def _check_bytes(path: Path, role: str, size: int) -> None:
    if role in ("model", "project") and size > LIMITS["bytes of settings"]:
        raise InputError(
            f"{path} has over {LIMITS['bytes of settings']:,} bytes, far more than any {role} "
            "file. Check the path."
        )
    check_size(str(path), bytes=size)


def is_workbook(content: bytes) -> bool:
    """Tell whether this is a zip file. After `unpack`, that means a workbook or a shapefile."""
    return content.startswith(b"PK\x03\x04")


def unpack(content: bytes, name: str) -> bytes:
    try:
        for _ in range(_MAX_NESTING):
            if content.startswith(b"\x1f\x8b"):
                _check_expansion(gzip.GzipFile(fileobj=io.BytesIO(content)), name)
                content = gzip.decompress(content)
            elif content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
                archive = zipfile.ZipFile(io.BytesIO(content))
                # `zipfile` never unpacks more than a member's header declares.
                check_size(f"{name}, unpacked,", bytes=sum(m.file_size for m in archive.infolist()))
                if "xl/workbook.xml" in archive.namelist():
                    return content
                for member_name, kind in _OTHER_DOCUMENTS.items():
                    if member_name in archive.namelist():
                        raise InputError(f"{name} is {kind}. Save the table as CSV or xlsx.")
                shapes = [
                    m
                    for m in archive.namelist()
                    if m.lower().endswith(".shp") and "__MACOSX" not in m
                ]
                if len(shapes) == 1 and archive.testzip() is None:
                    return content
                if len(shapes) > 1:
                    raise InputError(
                        f"{name} holds {listing(shapes)}. Unpack it, and give one .shp file."
                    )
                with archive.open(member := _find_only_table(archive, name)) as stream:
                    content = stream.read(member.file_size)
            else:
                break
        else:
            raise InputError(f"{name} is an archive of archives. Unpack it first.")
    except InputError:
        raise
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError, ValueError) as error:
        raise InputError(
            f"{name} cannot be unpacked: {error}. Export or download it again."
        ) from None
    for start, kind in _UNSUPPORTED_FORMATS.items():
        if content.startswith(start):
            raise InputError(f"{name} is {kind}. Save the table as CSV or xlsx.")
    return content


def _check_expansion(stream: IO[bytes] | gzip.GzipFile, name: str) -> None:
    """Check the unpacked size by streaming, since a gzip file's stated size cannot be trusted."""
    size = 0
    while size <= LIMITS["bytes"] and (piece := stream.read(2**22)):
        size += len(piece)
    check_size(f"{name}, unpacked,", bytes=size)


def _find_only_table(archive: zipfile.ZipFile, name: str) -> zipfile.ZipInfo:
    paths = {member: PurePosixPath(member.filename) for member in archive.infolist()}
    files = [
        member
        for member, path in paths.items()
        if not member.is_dir() and not path.name.startswith(".") and "__MACOSX" not in path.parts
    ]
    tables = [
        member for member in files if paths[member].suffix.lower() in _TABLE_SUFFIXES
    ] or files
    if len(tables) != 1:
        raise InputError(
            f"{name} must hold one table, and holds "
            f"{listing(member.filename for member in tables) or 'none'}. "
            "Unpack it, and give one file."
        )
    return tables[0]
