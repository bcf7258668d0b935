"""The settings that turn distances into times."""

from dataclasses import dataclass

from jaxloc.option_fields import option
from jaxloc.problem.errors import number

_DAY_MINUTES = 1440
_PANEL = "Travel model"


@dataclass(frozen=True)
class TravelModel:
    """response = delay + drive, and turnaround = delay + 2 × drive + service.

    Attributes:
        speed: km/h on the road.
        detour: road distance over straight-line distance.
        delay: minutes from the call until the ambulance sets out.
        service: minutes at the scene and the hospital, for calls that do not log them.
    """

    speed: float = option(50.0, "Speed on the road.", "KM/H", _PANEL)
    detour: float = option(1.3, "Road over straight-line distance.", "FACTOR", _PANEL)
    delay: float = option(1.0, "From the call to setting out.", "MINUTES", _PANEL)
    service: float = option(
        45.0, "At the scene and the hospital, where not logged.", "MINUTES", _PANEL
    )

    def __post_init__(self) -> None:
        number("The speed in km/h", self.speed, 0.1, 1000)
        number("The detour factor", self.detour, 0, 100, above=True)
        number("The delay in minutes", self.delay, 0, _DAY_MINUTES)
        number("The service time in minutes", self.service, 0, 365 * _DAY_MINUTES)

    @property
    def seconds_per_km(self) -> float:
        return self.detour / self.speed * 3600
