import pandas as pd

import jaxloc
from tests.contracts.conftest import STATIONS, town
from tests.towns import BY_THE_MINUTE

ZONED = STATIONS.assign(zone=["Town", "Town", "Town", "Hills", "Hills"])
CALLS = town(days=14, a_day=50).assign(service_minutes=lambda calls: 20 + calls.index % 50)
CALLS.loc[CALLS.index % 5 == 0, "priority"] = "3"
SEND = "1=ALS, 2=ALS or BLS, *=BLS or ALS+4"
# For each priority, the kinds that may go, in their turn, and the seconds that they count farther.
RULES = {"1": {"ALS": 0}, "2": {"ALS": 0, "BLS": 0}, "3": {"BLS": 0, "ALS": 240}}
TRAIN, TEST = "2025-01-06..2025-01-13", "2025-01-14..2025-01-19"


def load(calls=CALLS, stations=ZONED, **options):
    return jaxloc.load(calls, stations, travel=BY_THE_MINUTE, **options)


def units(*rows):
    names = ["station", "kind", "shift"][: len(rows[0]) - 1]
    return pd.DataFrame(rows, columns=[*names, "ambulances"])


def count_kinds(answer):
    return answer.table("units").groupby("kind").ambulances.sum().to_dict()


TODAY = units(("A", "ALS", 1), ("A", "BLS", 1), ("C", "BLS", 1), ("D", "ALS", 1))
