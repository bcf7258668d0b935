"""The table that `evaluate --trace` writes, with a row for each call of a replay."""

import numpy as np
import pandas as pd

from jaxloc.problem.arrays import Bools
from jaxloc.replay.replay import Replay
from jaxloc.simulation.trace import build_trace_table


def list_calls(replay: Replay) -> pd.DataFrame:
    """Return the trace, with each call's row in the log and its local time."""
    seconds = np.rint(replay.responses()).astype(np.int64)
    table = build_trace_table(
        replay.instance, replay.dispatches._replace(response=seconds), _pick_likeliest(replay)
    )
    calls = table.index.to_numpy()
    table = table.drop(columns="scenario").rename(columns={"response": "response_seconds"})
    table.insert(0, "row", replay.log.calls.row[calls])
    table.insert(1, "time", replay.log.calls.local[calls].astype("datetime64[s]"))
    if replay.queue:
        table.insert(4, "wait_seconds", replay.dispatches.wait[np.argsort(replay.instance.row)])
    if replay.instance.noise:
        table["chance"] = replay.covered[np.argsort(replay.instance.row)].round(3)
    if replay.log.calls.priority is not None:
        table["priority"] = replay.log.calls.priority[calls]
    return table.reset_index(drop=True)


def _pick_likeliest(replay: Replay) -> Bools:
    """Mark the calls with the best chances as covered, as many as the summary counts."""
    likeliest = np.argsort(-replay.covered, kind="stable")[: round(replay.covered.sum())]
    covered = np.zeros(len(replay.covered), bool)
    covered[likeliest] = True
    return covered
