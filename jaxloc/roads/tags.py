"""What a way's tags mean to an emergency vehicle."""

import re
from collections.abc import Mapping
from typing import NamedTuple

# km/h where no limit is tagged. These are a car's: `calibrate` finds the service's own pace.
SPEEDS = {
    "motorway": 90, "trunk": 85, "primary": 65, "secondary": 55, "tertiary": 40,
    "motorway_link": 45, "trunk_link": 40, "primary_link": 30, "secondary_link": 25,
    "tertiary_link": 20, "unclassified": 25, "residential": 25, "road": 25, "busway": 40,
    "service": 15, "living_street": 10, "track": 10,
}  # fmt: skip

_SHARE_OF_THE_LIMIT = 0.8
_SLOW = 10  # km/h, where cars do not belong
_OPEN = ("yes", "designated", "permissive", "destination", "official")
_GATED = ("private", "customers", "delivery", "permit", "agricultural", "forestry")
_PATHS = ("pedestrian", "footway", "cycleway", "path")


class Road(NamedTuple):
    forward: float  # km/h; 0 if it cannot be driven that way
    backward: float
    aloof: float  # metres; to snap to it is as bad as being so far away


def road_of(tags: Mapping[str, str]) -> Road | None:
    kind, emergency = tags.get("highway", ""), tags.get("emergency")
    allowed = emergency in _OPEN or tags.get("service") == "emergency_access"
    if tags.get("area") == "yes" or not (kind in SPEEDS or (allowed and kind in _PATHS)):
        return None
    # The most specific tag decides. An ambulance may go where buses do, and through gates.
    rules = (tags.get(key) for key in ("motorcar", "motor_vehicle", "vehicle", "access"))
    access = next(filter(None, rules), "yes")
    for_buses = (
        kind == "busway" or access in ("psv", "bus") or tags.get("psv", tags.get("bus")) in _OPEN
    )
    if not allowed and (emergency == "no" or (access == "no" and not for_buses)):
        return None

    usual = _SLOW if access in _GATED and not allowed else SPEEDS.get(kind, _SLOW)
    limits = (
        _limit(tags.get(f"maxspeed:{way}", tags.get("maxspeed", "")))
        for way in ("forward", "backward")
    )
    forward, backward = (
        usual if not limit else min(usual, limit) if usual <= SPEEDS["service"] else limit
        for limit in limits
    )
    implied = kind == "motorway" or tags.get("junction") in ("roundabout", "circular")
    oneway = tags.get("oneway:emergency", tags.get("oneway", "yes" if implied else "no"))
    if oneway == "reversible":
        return None
    raised = any(tags.get(key, "no") != "no" for key in ("bridge", "tunnel"))
    return Road(
        forward * (oneway not in ("-1", "reverse")),
        backward * (oneway not in ("yes", "true", "1")),
        500 if kind.startswith("motorway") else 80 if raised else 0,
    )


def _limit(text: str) -> float | None:
    found = re.match(r"\s*([0-9]{1,3}(?:\.[0-9]+)?)\s*(mph)?", text)
    return _SHARE_OF_THE_LIMIT * float(found[1]) * (1.609344 if found[2] else 1) if found else None
