"""A report shows no single call."""

import re

import pandas as pd
import pytest

import jaxloc


def test_with_no_coordinates_there_is_no_map_and_no_call_is_quoted(tmp_path):
    calls = pd.DataFrame(
        {"zone": "n", "time": ["2024-01-01 10:00", "2024-01-01 11:17", "2024-01-32 04:44"]}
    )
    with pytest.warns(jaxloc.JaxlocWarning, match="04:44"):
        log = jaxloc.load(
            calls, matrix=pd.DataFrame({"zone": ["n"], "A": [3]}), matrix_unit="minutes"
        )
    jaxloc.evaluate(log, {"A": 1}, queue=True).save_report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert ('id="map"' in page, 'id="by-hour"' in page, "no usable time" in page) == (
        False,
        True,
        True,
    )
    assert not re.search("04:44|11:17|11:00", page)


def test_no_place_or_cell_of_a_call_enters_a_result(tmp_path):
    times = [*pd.date_range("2024-01-01", periods=5, freq="h"), "2024-01-32 04:44"]
    calls = pd.DataFrame({"time": times, "lat": [50.0] * 4 + [50.123, 50.0], "lon": 10.0})
    matrix = pd.DataFrame({"place": ["P50.000_10.000"], "A": [3]})
    with pytest.warns(jaxloc.JaxlocWarning) as shown:
        log = jaxloc.load(calls, matrix=matrix, matrix_unit="minutes")
    assert "P50.123_10.000" in str(shown[0].message)
    assert not re.search(r"50\.123|04:44", str(jaxloc.evaluate(log, {"A": 1}).document["warnings"]))
