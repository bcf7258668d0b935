"""Converting text in any usual encoding to UTF-8."""

import codecs
import re

from jaxloc.inputs.notes import Notes
from jaxloc.problem.errors import InputError

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_STRAY = re.compile("[\udc80-\udcff]")
# Other encodings' bytes may be valid UTF-8 by chance, but hardly as an accent inside a word.
_IN_A_LATIN_WORD = re.compile("(?<=[a-z])[À-ž]|[À-ž](?=[a-z])")
_NAMES = {"cp949": "Korean CP949", "cp1252": "Windows-1252"}


def to_utf8(content: bytes, name: str, stated: str | None, notes: Notes) -> bytes:
    encoding = _detect_unicode(content)
    if encoding is None and (content.isascii() or can_decode(content, "utf-8")):
        return content
    said_to_be_utf8 = re.fullmatch("utf.?8(.sig)?", encoding or stated or "", re.I)
    if said_to_be_utf8 or (encoding is None and stated is None):
        text = content.decode("utf-8-sig", "surrogateescape")
        stray = _STRAY.findall(text)
        n_valid = len(re.findall("[^\x00-\x7f]", text)) - len(stray)
        if stray and (
            encoding
            or (n_valid and (said_to_be_utf8 or 2 * len(_IN_A_LATIN_WORD.findall(text)) >= n_valid))
            or (n_valid >= len(stray) and not can_decode(content, "cp949"))
            or n_valid > 9 * len(stray)
        ):
            line = text.count("\n", 0, text.index(stray[0])) + 1
            notes.warn(
                f"{name} is UTF-8 but for {len(stray):,} bytes (the first in line {line}), "
                "which were read as Windows-1252."
            )
            return _STRAY.sub(_as_windows_1252, text).encode()
    if encoding is None and stated is None:
        encoding = _guess_encoding(content)
        if can_decode(content, encoding):
            notes.warn(
                f"{name} is not Unicode, and was read as {_NAMES[encoding]}. "
                "If names look wrong, give --encoding."
            )
    encoding = encoding or stated or "utf-8"
    try:
        return content.decode(encoding).lstrip("\ufeff").encode()
    except LookupError:
        raise InputError(f"The encoding {encoding!r} is unknown. Try cp1252 or cp949.") from None
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{name}, line {line}, is not text in {encoding}. "
            "Save the file as UTF-8, or name its encoding with --encoding."
        ) from None


def _as_windows_1252(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", "replace")


def _detect_unicode(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    # Digits and separators in UTF-16 leave every other byte zero.
    start = content[:4096]
    even = start[::2].count(0)
    odd = start[1::2].count(0)
    if max(even, odd) > len(start) // 5 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _guess_encoding(content: bytes) -> str:
    """Choose CP949 if the bytes look Korean, and else Windows-1252, which accepts nearly any."""
    if not can_decode(content, "cp949"):
        return "cp1252"
    # Everyday Hangul lies in this range, and two such syllables in a row are no Western word.
    if re.search(rb"(?:[\xb0-\xc8][\xa1-\xfe]){2}", content) or not can_decode(content, "cp1252"):
        return "cp949"
    from charset_normalizer import from_bytes

    lines = b"\n".join(re.findall(rb"(?m)^.*[\x80-\xff].*$", content[: 2**20])[:200])
    lone_syllable = re.search(rb"(?<![A-Za-z])[\xb0-\xc8][\xa1-\xfe](?![A-Za-z])", lines)
    best = from_bytes(lines, cp_isolation=list(_NAMES)).best() if lone_syllable else None
    return best.encoding if best and best.encoding in _NAMES else "cp1252"


def can_decode(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeError:
        return False
    return True
