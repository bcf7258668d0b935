"""The options that say how calls are judged."""

from dataclasses import dataclass

from jaxloc.options import option

DEFAULT_STANDARD = 10.0


@dataclass(frozen=True, kw_only=True)
class Standards:
    standard: float = option(
        DEFAULT_STANDARD, "A call is covered if it is reached within this.", "MINUTES"
    )
