"""What a way's tags mean to an emergency vehicle."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from jaxloc.roads.tag_values import parse_metres, parse_speed_limit, parse_tonnes

# km/h where no limit is tagged. These are a car's: `calibrate` finds the service's own pace.
SPEEDS = {
    "motorway": 90, "trunk": 85, "primary": 65, "secondary": 55, "tertiary": 40,
    "motorway_link": 45, "trunk_link": 40, "primary_link": 30, "secondary_link": 25,
    "tertiary_link": 20, "unclassified": 25, "residential": 25, "road": 25, "busway": 40,
    "service": 15, "living_street": 10, "track": 10,
}  # fmt: skip

# The most km/h on a rough surface, as in OSRM's profile for cars.
_SURFACES = {
    "cement": 80, "compacted": 80, "fine_gravel": 80, "paving_stones": 60, "metal": 60,
    "bricks": 60, "grass": 40, "wood": 40, "sett": 40, "grass_paver": 40, "gravel": 40,
    "unpaved": 40, "ground": 40, "dirt": 40, "pebblestone": 40, "cobblestone": 30, "clay": 30,
    "earth": 20, "stone": 20, "rocky": 20, "sand": 20, "mud": 10,
}  # fmt: skip

_FRACTION_OF_THE_LIMIT = 0.8
_NO_LIMIT = 130  # km/h, on a motorway that has none
_MOTORWAY_PENALTY = 500  # metres
_BRIDGE_PENALTY = 80  # and a tunnel's
_SLOW = 10  # km/h, where cars do not belong
_OPEN = ("yes", "designated", "permissive", "destination", "official")
_GATED = ("private", "customers", "delivery", "permit", "agricultural", "forestry")
_PATHS = ("pedestrian", "footway", "cycleway", "path", "bridleway")
_VEHICLES = ("motorcar", "motor_vehicle", "vehicle")  # from the most specific
_BUSES = ("bus", "psv")
_ONE_WAY = {
    "yes": "forward",
    "true": "forward",
    "1": "forward",
    "-1": "backward",
    "reverse": "backward",
}
_LAW_KEYS = ("maxspeed:type", "source:maxspeed", "zone:maxspeed")  # They may imply a limit.
_NO_FIXED_LIMIT = ("", "none", "signals", "variable")

# A small ambulance.
_HEIGHT = 2.6  # metres
_WIDTH = 2.0
_WEIGHT = 3.0  # tonnes


class Road(NamedTuple):
    forward: float  # km/h; 0 if it cannot be driven that way
    backward: float
    snap_penalty: float  # metres added to its distance when a point is snapped


def parse_road(tags: Mapping[str, str]) -> Road | None:
    """Return the road that these tags describe, or None if an ambulance may not use it."""
    kind = tags.get("highway", "")
    if (kind not in SPEEDS and kind not in _PATHS) or tags.get("area") == "yes":
        return None
    most = _SURFACES.get(tags.get("surface", ""), math.inf)
    forward = min(most, _find_speed(tags, "forward"))
    backward = min(most, _find_speed(tags, "backward"))
    if not (forward or backward) or _is_impassable(tags):
        return None
    return Road(forward, backward, _find_snap_penalty(tags))


def find_unparsed_limit(tags: Mapping[str, str]) -> str | None:
    """Return the way's `maxspeed` if it is not understood."""
    text = tags.get("maxspeed", "")
    return None if text in _NO_FIXED_LIMIT or parse_speed_limit(text) else text


def _find_speed(tags: Mapping[str, str], way: str) -> float:
    """Return km/h in one direction, or 0 if that direction is closed."""
    usual = _find_default_speed(tags, way)
    if not usual or _is_against_the_flow(tags, way):
        return 0
    limit = _find_limit(tags, way)
    if not limit:
        return usual
    if usual <= SPEEDS["service"]:  # A high limit does not make a track quick.
        return min(usual, _FRACTION_OF_THE_LIMIT * limit)
    return _FRACTION_OF_THE_LIMIT * limit


def _get_values(tags: Mapping[str, str], way: str, *keys: str) -> set[str]:
    """Return the values of the first of the keys that is tagged, for this direction or both."""
    for key in keys:
        if text := tags.get(f"{key}:{way}") or tags.get(key):
            return {value.strip() for value in text.split(";")}
    return set()


def _find_default_speed(tags: Mapping[str, str], way: str) -> float:
    """Return the speed for this class of road. An ambulance may use bus roads and pass gates."""
    kind = tags["highway"]
    speed = SPEEDS.get(kind, _SLOW)
    emergency = _get_values(tags, way, "emergency")
    access = _get_values(tags, way, *_VEHICLES, "access")
    if "no" in emergency:
        return 0
    if emergency.intersection(_OPEN) or "emergency" in access:
        return speed
    if tags.get("service") == "emergency_access":
        return speed

    for_buses = kind == "busway" or access.intersection(_BUSES) or _allows_buses(tags, way)
    if kind in _PATHS:
        for_cars = _get_values(tags, way, "motorcar", "motor_vehicle").intersection(_OPEN + _GATED)
        is_a_bus_stop = "public_transport" in tags
        return speed if for_cars or (for_buses and not is_a_bus_stop) else 0
    if access.intersection(_OPEN):
        return speed
    if access.intersection(_GATED):
        return _SLOW
    return 0 if "no" in access and not for_buses else speed


def _allows_buses(tags: Mapping[str, str], way: str) -> bool:
    return any(_get_values(tags, way, key).intersection(_OPEN) for key in _BUSES)


def _is_against_the_flow(tags: Mapping[str, str], way: str) -> bool:
    if own := tags.get("oneway:emergency"):
        return _ONE_WAY.get(own, way) != way
    circle = tags.get("junction") in ("roundabout", "circular")
    implied = "yes" if circle or tags["highway"] == "motorway" else "no"
    rules = (tags.get(f"oneway:{key}") for key in _VEHICLES)
    oneway = next(filter(None, rules), tags.get("oneway", implied))
    if oneway == "reversible":
        return True
    return _ONE_WAY.get(oneway, way) != way and not _has_contraflow(tags, way)


def _has_contraflow(tags: Mapping[str, str], way: str) -> bool:
    """Tell whether buses or ambulances may drive in this direction against a one-way street."""
    for key in (*_BUSES, "emergency"):
        oneway = tags.get(f"oneway:{key}", "")
        if oneway == "no" or _ONE_WAY.get(oneway) == way:
            return True
        if tags.get(f"{key}:{way}") in _OPEN or tags.get(f"lanes:{key}:{way}", "0") != "0":
            return True
    sides = ("busway", "busway:left", "busway:right")
    return any(tags.get(side, "").startswith("opposite") for side in sides)


def _find_limit(tags: Mapping[str, str], way: str) -> float | None:
    text = tags.get(f"maxspeed:{way}", tags.get("maxspeed", ""))
    if text == "none" and tags["highway"] == "motorway":
        return _NO_LIMIT
    limits = (parse_speed_limit(each) for each in (text, *map(tags.get, _LAW_KEYS)) if each)
    return next(filter(None, limits), None)


def _is_impassable(tags: Mapping[str, str]) -> bool:
    if tags.get("smoothness") in ("impassable", "very_horrible"):
        return True
    if tags.get("impassable") == "yes" or tags.get("status") == "impassable":
        return True
    needs = [
        ("maxheight", parse_metres, _HEIGHT),
        ("maxheight:physical", parse_metres, _HEIGHT),
        ("maxwidth:physical", parse_metres, _WIDTH),
    ]
    if tags.get("emergency") not in _OPEN:  # It may be exempt from a sign, but not from a bridge.
        needs += [("maxwidth", parse_metres, _WIDTH), ("maxweight", parse_tonnes, _WEIGHT)]
    limits = [
        (tags.get(f"{key}:emergency", tags.get(key)), read, least) for key, read, least in needs
    ]
    return any(0 < (read(text) or 0) < least for text, read, least in limits if text)


def _find_snap_penalty(tags: Mapping[str, str]) -> float:
    """Penalise motorways, bridges and tunnels, since a call next to one is seldom on it."""
    if tags.get("highway", "").startswith("motorway"):
        return _MOTORWAY_PENALTY
    if tags.get("bridge", "no") != "no" or tags.get("tunnel", "no") != "no":
        return _BRIDGE_PENALTY
    return 0
