"""Where an ambulance can be on the road network.

An *anchor* is one of a few thousand points on the roads, with the drive times between them worked
out in advance. An ambulance on its way is taken to be at an anchor.
"""

from typing import NamedTuple

from jaxloc.problem.arrays import Floats, Ints

AT_THE_STATION = -1  # in place of a next anchor


class Anchors(NamedTuple):
    """The anchors' tables. Times are float32 seconds by car, infinite where there is no route.

    Indices are int32. The drive from anchor `a` to place `p` takes `between[a, of_place[p]] +
    last_leg[p]`, and at least 0.
    """

    of_place: Ints  # [place]: the anchor that stands for it
    of_hospital: Ints  # [hospital]
    of_station: Ints  # [station]
    last_leg: Floats  # [place]: the mean extra drive beyond its anchor, which may be negative
    between: Floats  # [from, to]
    to_station: Floats  # [station, anchor]: the drive from the anchor to the station
    towards: Ints  # [station, anchor]: the next anchor on the way, always nearer, or AT_THE_STATION
