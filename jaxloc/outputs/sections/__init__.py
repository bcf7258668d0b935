"""The sections of a result. Each file has the sentences, tables and charts of one section.

Each section in the list below has `build_blocks(found)`, which yields nothing if the section does
not apply to the result.
"""

from jaxloc.outputs.blocks import Block
from jaxloc.outputs.sections import (
    alternative_plans,
    assumptions,
    breakdown,
    calibration,
    comparison,
    contract,
    coverage_maps,
    data_used,
    fewer_moves,
    fleet_size,
    headline,
    kinds,
    mixes,
    move_ups,
    moves,
    new_sites,
    post_list,
    priorities,
    response_times,
    roster,
    station_list,
    stress_test,
    trust,
    worse_off,
)
from jaxloc.results.findings import Findings

_SECTIONS = (
    headline,
    contract,
    new_sites,
    mixes,
    moves,
    kinds,
    roster,
    move_ups,
    post_list,
    worse_off,
    priorities,
    response_times,
    coverage_maps,
    fleet_size,
    comparison,
    fewer_moves,
    trust,
    breakdown,
    stress_test,
    alternative_plans,
    station_list,
    assumptions,
    data_used,
)


def collect_blocks(found: Findings) -> list[Block]:
    if found.plan:
        return [block for section in _SECTIONS for block in section.build_blocks(found)]
    if found.calibration:
        return [*calibration.build_blocks(found), *data_used.build_blocks(found)]
    return []
