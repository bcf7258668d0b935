"""A small made-up log, as plain values that each test writes out in its own way."""

import warnings
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest

import jaxloc

TIMES = [
    datetime(2022, 6, 1, 0, 2, 45),
    datetime(2022, 6, 1, 0, 20, 0),
    datetime(2022, 6, 1, 12, 5, 10),
    datetime(2022, 6, 2, 9, 30, 59),
    datetime(2022, 6, 13, 23, 59, 1),
    datetime(2022, 6, 14, 13, 0, 0),
]
POINTS = [
    (40.121, -75.364),
    (40.141, -75.311),
    (40.2, -75.3),
    (40.1, -75.25),
    (40.15, -75.4),
    (40.18, -75.35),
]
IDS = ("007", "7", "Hill")


class Clean:
    times, points = TIMES, POINTS

    def __init__(self, folder):
        self.folder = folder
        latitude, longitude = zip(*POINTS, strict=True)
        self.calls = pd.DataFrame(
            {"time": [str(t) for t in TIMES], "lat": latitude, "lon": longitude}
        )
        self.stations = pd.DataFrame(
            {"station": IDS, "lat": [40.12, 40.2, 40.1], "lon": [-75.35, -75.31, -75.26]}
        )

    def file(self, content, name="table.csv"):
        path = self.folder / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def load(self, calls=None, stations=None, warns=None, **options):
        """Loads, and checks that the warning that was expected, and no other, came."""
        tables = [
            self.calls if calls is None else calls,
            self.stations if stations is None else stations,
        ]
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            log = jaxloc.load(*tables, **options)
        said = " | ".join(str(warning.message) for warning in caught)
        assert warns in said if warns else not said, said
        return log

    def same(self, *tables, **options):
        log = self.load(*tables, **options)
        assert log.calls.local.tolist() == [t.replace(tzinfo=UTC).timestamp() for t in TIMES]
        np.testing.assert_allclose(log.calls.point, POINTS, atol=1e-5, rtol=0)
        assert log.stations.ids == IDS
        found, expected = (jaxloc.trace(each.instance(), [1, 1, 0]) for each in (log, self.load()))
        pd.testing.assert_frame_equal(found, expected)
        return log

    def refused(self, message, *tables, **options):
        with warnings.catch_warnings(), pytest.raises(jaxloc.InputError, match=message):
            warnings.simplefilter("ignore", jaxloc.JaxlocWarning)
            self.load(*tables, **options)


@pytest.fixture
def clean(tmp_path):
    return Clean(tmp_path)
