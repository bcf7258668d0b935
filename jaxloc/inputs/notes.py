"""A record of how the input was read, and of the warnings that it raised."""

from dataclasses import dataclass, field
from typing import Any

from jaxloc.problem.arrays import Ints
from jaxloc.problem.errors import warn

_MAX_ROWS_LISTED = 10_000


@dataclass
class Notes:
    columns: dict[str, str] = field(default_factory=dict)  # role: the column taken
    formats: dict[str, str] = field(default_factory=dict)
    rows: int = 0
    left_out: dict[str, dict[str, Any]] = field(default_factory=dict)
    service_filled: int = 0
    warnings: list[str] = field(default_factory=list)

    def warn(self, message: str, private: str = "") -> None:
        """Warn once. Details of single calls go in `private`, which is shown but never saved."""
        if message not in self.warnings:
            self.warnings.append(message)
            warn(f"{message} See {private}." if private else message)

    def leave_out(self, reason: str, rows: Ints, listed: bool = True) -> None:
        if len(rows):
            first = rows[: _MAX_ROWS_LISTED if listed else 0].tolist()
            self.left_out[reason] = {"count": len(rows), "rows": first}

    def get_columns(self, *roles: str) -> list[str]:
        """Return the columns that were used for these roles."""
        return [self.columns[role] for role in roles if role in self.columns]

    def to_json(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "warnings"}
