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
