"""A synthetic city, for the demo, the docs and the tests. No call in it is real.

It lies in the open Atlantic, so that nobody takes it for a place.
"""

import numpy as np
import pandas as pd

from jaxloc.problem.arrays import Floats

TRAIN = "2025-01"
TEST = "2025-02"
TODAY = {
    "Market Square": 2,
    "Old Town": 1,
    "University": 1,
    "Lighthouse": 1,
    "Reservoir": 1,
    "Airfield": 1,
    "Ring Road": 1,
}

_ORIGIN = np.array([45.0, -30.0])
_KM_PER_DEGREE = np.array([111.2, 78.6])
_CALLS_A_DAY = 72

# name: km north, km east, radius in km, share of the calls by day, and by night
DISTRICTS = {
    "Centre": (0.0, 0.0, 2.0, 0.36, 0.20),
    "Harbour": (-7.0, 5.5, 1.7, 0.17, 0.11),
    "Northgate": (8.0, 2.0, 2.0, 0.14, 0.23),
    "Westfield": (1.5, -9.5, 2.1, 0.14, 0.23),
    "Eastwood": (3.0, 11.0, 1.6, 0.09, 0.14),
    "Countryside": (0.5, 0.5, 6.5, 0.10, 0.09),
}
_STATIONS = {
    "Market Square": (0.3, 0.2),
    "Old Town": (-1.8, -2.2),
    "University": (2.6, 2.4),
    "Canal Street": (-3.2, 2.6),
    "Harbour Gate": (-6.4, 4.8),
    "Lighthouse": (-8.8, 8.2),
    "Ferry Road": (-7.6, 0.4),
    "Northgate": (7.8, 1.6),
    "Reservoir": (11.2, -1.4),
    "Stadium": (4.8, -1.2),
    "Quarry Lane": (9.0, 6.4),
    "Westfield": (1.2, -9.0),
    "Mill Bridge": (0.6, -5.2),
    "Orchard": (5.6, -10.8),
    "Airfield": (-3.4, -12.2),
    "Eastwood": (3.2, 10.8),
    "Ring Road": (1.0, 6.6),
    "Brickworks": (-2.6, 11.4),
    "South Common": (-6.8, -5.8),
    "Heath": (7.6, -5.6),
}
_BY_WEEKDAY = np.array([1.05, 0.96, 0.94, 0.97, 1.10, 1.08, 0.90])


def sample_city(seed: int = 0) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The calls of January and February 2025, and the stations, of a synthetic city."""
    # RandomState, because NumPy promises never to change its streams.
    random = np.random.RandomState(seed)
    hours = pd.date_range("2025-01-01", "2025-02-28 23:00", freq="h")
    hour = hours.hour.to_numpy()
    rhythm = 1 + 0.5 * np.cos((hour - 14) * np.pi / 12) + 0.12 * np.cos((hour - 9) * np.pi / 6)
    busy_day = np.repeat(random.gamma(120, 1 / 120, len(hours) // 24), 24)
    counts = random.poisson(_CALLS_A_DAY / 24 * rhythm * _BY_WEEKDAY[hours.day_of_week] * busy_day)
    offsets = pd.to_timedelta(random.randint(0, 3600, counts.sum()), unit="s")
    time = (hours.repeat(counts) + offsets).sort_values()

    centres = np.array(list(DISTRICTS.values()))
    daytime = (time.hour >= 8) & (time.hour < 19)
    shares = np.where(daytime[:, None], centres[:, 3], centres[:, 4]).cumsum(1)
    district = (random.uniform(size=(len(time), 1)) > shares[:, :-1]).sum(1)
    km = centres[district, :2] + centres[district, 2:3] * random.normal(size=(len(time), 2))

    calls = pd.DataFrame(
        {
            "time": time.strftime("%Y-%m-%d %H:%M:%S"),
            **to_degrees(km),
            "service_minutes": random.gamma(9, 5, len(time)).round(1),
            "district": np.array(list(DISTRICTS))[district],
        }
    )
    sites = np.array(list(_STATIONS.values()))
    return calls, pd.DataFrame({"station": list(_STATIONS), **to_degrees(sites)})


def to_degrees(km: Floats) -> dict[str, Floats]:
    latitude, longitude = (_ORIGIN + km / _KM_PER_DEGREE).round(4).T
    return {"latitude": latitude, "longitude": longitude}
