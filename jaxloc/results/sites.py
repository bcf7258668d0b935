"""The parts of a result about stations that are not in the list."""

from jaxloc.results.coverage import Interval, Part
from jaxloc.results.plans import PlanRecord

GAIN_KEPT_IN_AN_AREA = 0.75


class StationLimits(Part):
    """The stations' minimums and capacities, so that a result can be used as `--stations`."""

    minimum: dict[str, int]
    capacity: dict[str, int]


class Area(Part):
    """Squares in which a site would do about as well."""

    square_km: float
    width_km: float  # of the block of squares that was tried, around the site's own
    centres: list[list[float]]  # latitude and longitude


class SiteGain(PlanRecord, kw_only=True):
    """The best plan found with this site and the earlier ones, and the gain that this site adds."""

    station: str
    share: float
    gain: float
    interval: Interval | None
    area: Area | None  # None if the search was cut short


class Siting(Part):
    asked: int
    candidates: int
    plan_without: dict[str, int]  # the best found at the listed stations
    share_without: float
    interval: Interval | None  # of what all the sites gain together
    sites: list[SiteGain]  # in the order in which to build them
    cut_short: bool = False  # by the time limit, or Ctrl-C
    short_of_room: bool = False  # The listed stations cannot hold the plan's ambulances.
