"""Reading the model file that `calibrate` wrote."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

import msgspec

from jaxloc.files import as_json
from jaxloc.inputs.tables.archives import read_bytes
from jaxloc.problem.errors import InputError
from jaxloc.results.models import MODEL_FORMAT, ServiceModel

_FIX = "Give the file that `jaxloc calibrate --out` wrote."


def read_model(source: Any) -> tuple[ServiceModel, dict[str, str]]:
    """Read a model from a path or from the answer of `calibrate`, with its name and its hash."""
    if hasattr(source, "document"):
        name = "the model"
        content = as_json(source.document).encode()
    elif isinstance(source, str | os.PathLike):
        name = os.fspath(source)
        content = read_bytes(Path(source), "model")
    else:
        raise InputError(f"The model must be a path or an answer, not {type(source).__name__}.")
    try:
        document = json.loads(content)["calibration"]["model"]
        version = document["format"]
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{name} is not a model, or is cut short. {_FIX}") from None
    if version not in range(1, MODEL_FORMAT + 1):
        raise InputError(f"{name} has model format {version!r}. Upgrade jaxloc.")
    try:
        model = msgspec.convert(document, ServiceModel)
    except msgspec.ValidationError as error:
        raise InputError(f"{name} is damaged: {error}. {_FIX}") from None
    if "travel" not in model.stages:
        raise InputError(f"{name} is damaged: it has no stage of travel. {_FIX}")
    # Only the model is hashed, so that repeating the same fit gives the same input.
    return model, {"name": name, "sha256": hashlib.sha256(msgspec.json.encode(model)).hexdigest()}
