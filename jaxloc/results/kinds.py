"""The parts of a result that describe kinds of unit."""

from jaxloc.results.coverage import Part


class KindWork(Part):
    kind: str
    ambulances: int  # the most on duty at once
    unit_hours: float
    calls: int
    utilisation: float | None  # None with no unit
    in_place_of: dict[str, int]  # its calls that each lesser kind was allowed to take


class MixTried(Part):
    """One mix of `fleet`. Its plan is at the same position of the `curve`."""

    sizes: dict[str, int]  # each kind's ambulances, or with shifts, its unit-hours
    cost: float
    is_enough: bool
