"""Reading the result files that jaxloc wrote."""

import json
from typing import Any

from jaxloc.problem.errors import InputError

FORMAT = 1
"""The version of the result files; see docs/results.md before changing what they hold."""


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
