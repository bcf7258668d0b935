"""`jaxloc matrix`: the drive times in use, as a table that `--matrix` reads."""

import numpy as np
import pandas as pd

from jaxloc.inputs.log import CallLog
from jaxloc.inputs.places.linking import make_position_ids
from jaxloc.inputs.places.matrices import BACK
from jaxloc.problem.errors import InputError
from jaxloc.problem.travel import ALL

_MAX_DECIMALS = 7


def build_drive_matrix(log: CallLog) -> pd.DataFrame:
    """Return seconds, with a row for each place and a column for each station and direction."""
    if log.distance == "matrix" or log.calls.point is None:
        raise InputError("These times are a matrix already. Give --roads in place of --matrix.")
    if log.model or log.travel.hospitals or log.shifts:
        raise InputError(
            "A matrix holds only the drives between stations and calls. "
            "Leave out --model, --hospitals and --shifts."
        )
    places, first = np.unique(log.calls.place, return_index=True)
    # The ids are the positions, to as few decimals as tell all places apart.
    for decimals in range(3, _MAX_DECIMALS + 1):
        ids, _, which = make_position_ids(log.calls.point[first], decimals)
        if len(ids) == len(places):
            break
    index = pd.Index(np.array(ids)[which], name="place")
    ways = {"": log.travel.drive(places), BACK: log.travel.way_back(places, ALL)}
    table = pd.concat(
        [
            pd.DataFrame(np.rint(seconds), index, [name + way for name in log.stations.ids])
            for way, seconds in ways.items()
            if seconds is not None
        ],
        axis=1,
    )
    return table[~index.duplicated()].astype("Int64").reset_index()
