"""Handovers follow the clock on the wall, when it changes and after the log's last call."""

import pandas as pd
import pytest

import jaxloc
from tests.towns import (
    BY_THE_MINUTE,
    DAY_AND_NIGHT,
    call,
    position,
    roster_of,
    stations_at,
    table_of,
)

pytestmark = pytest.mark.filterwarnings("ignore::jaxloc.JaxlocWarning")

CHICAGO = {"timezone": "America/Chicago"}


def evaluate(times, shift, service=30, **options):
    calls = pd.DataFrame({"time": times, "service_minutes": service, **position(0)})
    log = jaxloc.load(
        calls, stations_at(A=0), shifts=DAY_AND_NIGHT, travel=BY_THE_MINUTE, **options
    )
    return jaxloc.evaluate(log, roster_of(("A", shift, 1)), queue=True)


@pytest.mark.parametrize(
    ("times", "options", "hours"),
    [
        (["2025-03-09 01:30"], CHICAGO, 4.5),
        (["2025-11-02 00:30"], CHICAGO, 7.5),
        (["2025-03-09 03:30"], CHICAGO, 3.5),
        (["2025-03-08 20:00", "2025-03-09 12:00"], CHICAGO, 10),
        (["2025-03-09 01:30-06:00", "2025-03-09 12:00-05:00"], {}, 4.5),
        (["2025-03-09 01:30"], {}, 5.5),
    ],
)
def test_a_call_waits_until_seven_by_the_clock(times, options, hours):
    assert evaluate(times, "day", **options).trace["wait_seconds"].iloc[0] == hours * 3600


@pytest.mark.parametrize(
    ("night", "hours"), [("2025-03-09", 2), ("2025-11-02", 0), ("2025-06-01", 1)]
)
def test_overtime_begins_at_seven_by_the_clock(night, hours):
    found = evaluate([f"{night} 00:30"], "night", service=7.5 * 60 - 1, **CHICAGO).document
    assert sum(shift["overtime_hours_a_day"] for shift in found["duty"]["shifts"]) == hours


@pytest.mark.parametrize("later", [[], [call(1, 15, 0)]])
def test_the_last_call_is_served_as_if_another_followed(later):
    calls = table_of([call(0, 18, 0, minute=45), call(1, 6, 10, minute=58), *later])
    log = jaxloc.load(calls, stations_at(A=0, B=10), shifts=DAY_AND_NIGHT, travel=BY_THE_MINUTE)
    posts = pd.DataFrame({"rank": [1, 2], "station": ["A", "B"], "shift": "day"})
    waited = jaxloc.evaluate(log, posts, queue=True, move_ups=30).trace.iloc[1]
    assert (waited["station"], waited["response_seconds"]) == ("B", 180)
