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
    calls, order = table.index.to_numpy(), np.argsort(replay.instance.row, kind="stable")
    table = table.drop(columns="scenario").rename(columns={"response": "response_seconds"})
    table.insert(0, "row", replay.log.calls.row[calls])
    table.insert(1, "time", replay.period.local[order].astype("datetime64[s]"))
    if replay.queue:
        table.insert(4, "wait_seconds", replay.dispatches.wait[order])
    if replay.instance.noise:
        table["chance"] = replay.covered[order].round(3)
    if replay.log.calls.priority is not None:
        table["priority"] = replay.log.calls.priority[calls]
    if replay.log.what_if.changes_demand:
        table["synthetic"] = ~replay.period.is_logged[order]
    return table.reset_index(drop=True)


def _pick_likeliest(replay: Replay) -> Bools:
    """Mark the calls with the best chances as covered, as many as the summary counts."""
    likeliest = np.argsort(-replay.covered, kind="stable")[: round(replay.covered.sum())]
    covered = np.zeros(len(replay.covered), bool)
    covered[likeliest] = True
    return covered
