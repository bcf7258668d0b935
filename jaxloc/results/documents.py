"""Converting a result to and from the plain dicts and lists that its file holds."""

import json
import re
from typing import Any

import msgspec

from jaxloc.files import to_builtin
from jaxloc.problem.errors import InputError
from jaxloc.results.findings import Findings

FORMAT = 1
"""The version of the result files; see docs/reference/results.md before changing what they hold."""


def to_document(findings: Findings) -> dict[str, Any]:
    first = {"format": findings.format, "command": findings.command}
    return first | msgspec.to_builtins(findings, enc_hook=to_builtin)


def from_document(document: dict[str, Any], name: str = "The result") -> Findings:
    try:
        return msgspec.convert(document, Findings)
    except msgspec.ValidationError as error:
        raise InputError(f"{name} is damaged: {error}. Run its command again.") from None


def is_result(content: bytes) -> bool:
    """Tell a result file from a table, which may itself be GeoJSON."""
    text = content.decode(json.detect_encoding(content), errors="replace").lstrip()
    return text.startswith("{") and not re.search(r'"type"\s*:\s*"Feature', text)


def parse_result(content: bytes, name: str) -> dict[str, Any]:
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid JSON: {error}. Give a result file.") from None
    if not isinstance(document, dict) or type(document.get("format")) is not int:
        raise InputError(f'{name} has no "format" number, so it is not a result of jaxloc.')
    if document["format"] != FORMAT:
        raise InputError(
            f"{name} has format {document['format']}, and this jaxloc reads format {FORMAT}. "
            "Upgrade jaxloc."
        )
    return document
