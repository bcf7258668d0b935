import numpy as np
import pandas as pd
from hypothesis import given

import jaxloc
from tests.reference import cases, replay, seeds


@given(cases, seeds)
def test_each_call_equals_the_plain_replay(case, seed):
    plan = np.random.default_rng(seed).integers(0, 3, case.stations)
    table = jaxloc.trace(case.instance(), plan)
    assert table.scenario.tolist() == case.scenario.tolist()
    for call, (station, row) in enumerate(zip(replay(case, plan), table.itertuples(), strict=True)):
        if station is None:
            assert (row.outcome, pd.isna(row.station), pd.isna(row.response)) == (
                "lost",
                True,
                True,
            )
        else:
            response = case.response[call, station]
            outcome = "covered" if response <= case.standard else "late"
            assert (row.outcome, row.station, row.response) == (outcome, str(station), response)
