"""`jaxloc places`: the positions to send to an external router."""

import pandas as pd

from jaxloc.inputs.log import CallLog
from jaxloc.inputs.places.linking import make_position_ids
from jaxloc.problem.errors import InputError, whole_number


def list_places_to_route(log: CallLog, decimals: int = 3) -> pd.DataFrame:
    """List the stations, and then the calls' distinct positions, rounded to `decimals`."""
    whole_number("The number of decimals", decimals, 1, 7)
    if log.calls.point is None or log.stations.points is None:
        raise InputError("Routing needs the positions of both the calls and the stations.")
    located = log.calls.point[~pd.isna(log.calls.point[:, 0])]
    ids, points, _ = make_position_ids(located, decimals)
    parts = (("station", log.stations.ids, log.stations.points), ("place", ids, points))
    return pd.concat(
        pd.DataFrame({"id": names, "kind": kind, "latitude": at[:, 0], "longitude": at[:, 1]})
        for kind, names, at in parts
    )
