import pytest

import jaxloc
from jaxloc.inputs.sample import TODAY

HOSTILE = {
    "Market Square": "</script><b>x",
    "Northgate": "=1+1",
    "Westfield": "$\\둔산$ & <svg/onload=alert(1)>",
}


@pytest.fixture(scope="session")
def hostile_city():
    calls, stations = jaxloc.sample_city()
    calls["district"] = calls.district.replace("Centre", "<i>zone")
    return jaxloc.load(calls, stations.replace(HOSTILE))


@pytest.fixture(scope="session")
def answer(hostile_city):
    today = {HOSTILE.get(station, station): count for station, count in TODAY.items()}
    periods = {"train": "2025-01", "test": "2025-02", "resample": 0}
    return jaxloc.recommend(
        hostile_city, current=today, max_moves=3, method=jaxloc.methods.VNS(patience=1), **periods
    )
