"""The settings that turn distances into times."""

from dataclasses import dataclass

from jaxloc.problem.errors import number

_DAY_MINUTES = 1440


@dataclass(frozen=True)
class TravelModel:
    """response = delay + drive, and turnaround = delay + 2 × drive + service.

    Attributes:
        speed: km/h on the road.
        detour: road distance over straight-line distance.
        delay: minutes from the call until the ambulance sets out.
        service: minutes at the scene and the hospital, for calls that do not log them.
    """

    speed: float = 50.0
    detour: float = 1.3
    delay: float = 1.0
    service: float = 45.0

    def __post_init__(self) -> None:
        number("The speed in km/h", self.speed, 0.1, 1000)
        number("The detour factor", self.detour, 0, 100, above=True)
        number("The delay in minutes", self.delay, 0, _DAY_MINUTES)
        number("The service time in minutes", self.service, 0, 365 * _DAY_MINUTES)

    @property
    def seconds_per_km(self) -> float:
        return self.detour / self.speed * 3600
