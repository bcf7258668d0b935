"""A file for each section of a result: its words, its tables and its charts.

Each section in the list below has `blocks(found)`, which yields nothing where it does not apply.
"""

from jaxloc.outputs.blocks import Block
from jaxloc.outputs.sections import (
    alternative_plans,
    assumptions,
    calibration,
    comparison,
    data_used,
    fewer_moves,
    fleet_size,
    harder_conditions,
    headline,
    losers,
    move_ups,
    moves,
    new_sites,
    post_list,
    priorities,
    roster,
    station_list,
    trust,
    where,
    who,
)
from jaxloc.results.findings import Findings

_IN_ORDER = (
    headline,
    new_sites,
    moves,
    roster,
    move_ups,
    post_list,
    losers,
    priorities,
    where,
    fleet_size,
    comparison,
    fewer_moves,
    trust,
    who,
    harder_conditions,
    alternative_plans,
    station_list,
    assumptions,
    data_used,
)


def blocks_of(found: Findings) -> list[Block]:
    if found.plan:
        return [block for section in _IN_ORDER for block in section.blocks(found)]
    if found.calibration:
        return [*calibration.blocks(found), *data_used.blocks(found)]
    return []
