"""What tags mean, in km/h forward and backward."""

import random

import pytest

from jaxloc.roads.tags import find_unparsed_limit, parse_road

CASES = [
    ("highway=trunk,maxspeed=RU:urban", 48, 48),
    ("maxspeed=RO:rural", 72, 72),
    ("maxspeed=DE:rural", 80, 80),
    ("maxspeed=BE-VLG:rural", 56, 56),
    ("maxspeed=DE:zone30", 24, 24),
    ("maxspeed=DE:zone:30", 24, 24),
    ("maxspeed=GB:zone20", 25.75, 25.75),
    ("maxspeed=GB:nsl_single", 77.25, 77.25),
    ("maxspeed=walk", 5.6, 5.6),
    ("maxspeed=50;30", 40, 40),
    ("maxspeed=0.001", 65, 65),
    ("maxspeed:type=FR:urban", 40, 40),
    ("maxspeed=100,source:maxspeed=FR:urban", 80, 80),
    ("highway=motorway,maxspeed=none", 104, 0),
    ("oneway=-1,oneway:bus=no", 65, 65),
    ("oneway=yes,busway:left=opposite_lane", 65, 65),
    ("oneway=yes,lanes:psv:backward=1", 65, 65),
    ("oneway=yes,lanes:psv:forward=1,bus=yes", 65, 0),
    ("oneway=yes,oneway:bicycle=no", 65, 0),
    ("oneway:motor_vehicle=yes", 65, 0),
    ("oneway=reversible", 0, 0),
    ("highway=pedestrian,bus=yes", 10, 10),
    ("highway=pedestrian,access=yes", 0, 0),
    ("highway=footway,bus=yes,public_transport=platform", 0, 0),
    ("highway=cycleway,motor_vehicle=emergency", 10, 10),
    ("highway=steps,emergency=yes", 0, 0),
    ("access=private", 10, 10),
    ("access=private;emergency", 65, 65),
    ("access=no,psv=no,bus=yes", 65, 65),
    ("motor_vehicle:forward=no", 0, 65),
    ("vehicle:backward=no", 65, 0),
    ("vehicle:backward=no,bus:backward=yes", 65, 65),
    ("smoothness=impassable", 0, 0),
    ("maxheight=2", 0, 0),
    ("maxheight=7'6\",emergency=yes", 0, 0),
    ("maxheight=9 ft", 65, 65),
    ("maxheight=default", 65, 65),
    ("maxwidth=1.8 m", 0, 0),
    ("maxweight=2000 kg", 0, 0),
    ("maxweight=2,emergency=yes", 65, 65),
]


def parsed(text):
    return {"highway": "primary"} | dict(tag.split("=") for tag in text.split(","))


@pytest.mark.parametrize(("tags", "forward", "backward"), CASES)
def test_speeds(tags, forward, backward):
    road = parse_road(parsed(tags)) or (0, 0)
    assert road[:2] == pytest.approx((forward, backward), abs=0.01)


def test_any_tags_give_no_road_or_a_possible_one(rounds=2000):
    rng = random.Random(0)
    tags = [tag for text, *_ in CASES for tag in parsed(text).items()]
    scraps = ["", " ", ";", "|", ":", "-", ".", ",", "'", "0", "9" * 255, "1e999", "nan", "٣", "²"]
    roads = 0
    for _ in range(rounds):
        way = {"highway": "primary"}
        for key, value in rng.sample(tags, 4):
            cut = rng.randint(0, len(value))
            way[key] = rng.choice([value, value[:cut] + rng.choice(scraps) + value[cut:]])
        assert find_unparsed_limit(way) in (None, way.get("maxspeed"))
        if road := parse_road(way):
            roads += 1
            assert all(speed == 0 or 0.8 <= speed <= 160 for speed in road[:2]), way
    assert roads > rounds / 10


@pytest.mark.parametrize(
    ("tags", "speed"),
    [
        ({"surface": "gravel"}, 40),
        ({"surface": "dirt", "maxspeed": "100"}, 40),
        ({"surface": "asphalt"}, 65),
        ({"maxweight": "2", "maxweight:emergency": "none"}, 65),
        ({"maxwidth": "1.8", "maxwidth:emergency": "2.5"}, 65),
        ({"maxweight": "2"}, None),
    ],
)
def test_a_rough_surface_slows_and_an_exemption_opens_a_road(tags, speed):
    road = parse_road({"highway": "primary", **tags})
    assert (road and road.forward) == speed
