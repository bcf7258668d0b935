"""The answer to a question, as it is saved and shown."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from jaxloc.files import PathLike, write_json


@dataclass(frozen=True, eq=False, repr=False)
class Answer:
    """`document` is exactly what the result file holds; docs/files.md describes it."""

    document: dict[str, Any]
    trace: pd.DataFrame | None = None

    @property
    def plan(self) -> dict[str, int]:
        """The ambulances at each station that has any."""
        return {station: count for station, count in self.document["plan"].items() if count}

    def save(self, path: PathLike) -> None:
        """Write the result file, whole or not at all."""
        write_json(path, self.document)

    def __repr__(self) -> str:
        shares = "".join(
            f", {name} {self.document[name]['share']:.1%}"
            for name in ("train", "test")
            if name in self.document
        )
        return f"Answer({self.document['command']}{shares})"
