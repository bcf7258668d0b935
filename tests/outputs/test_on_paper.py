"""A printed report has no tooltips, so its maps must show where each change and each loss is."""

import numpy as np

import jaxloc
from tests.towns import BY_THE_MINUTE, call, position, stations_at, table_of


def test_each_move_has_its_number_and_each_losing_zone_its_letter(tmp_path):
    stations = {f"S{n:02}": 30 * n for n in range(36)}
    calls = [
        call(day * 40 + km // 30, 9, km + 1, zone=f"Near {name}")
        for day in range(6)
        for name, km in stations.items()
    ]
    calls += [call(0, hour, 1, zone="Near S00") for hour in (3, 15)]
    log = jaxloc.load(table_of(calls), stations_at(**stations), travel=BY_THE_MINUTE)
    today, plan = (dict.fromkeys(list(stations)[first::2], 1) for first in (0, 1))
    answer = jaxloc.evaluate(log, plan, current=today)
    current = answer.document["current"]

    def labels(name):
        return {text.get_text(): text for text in answer.figure(name).axes[0].texts}

    assert len(current["moves"]) == 18 and set(map(str, range(2, 19))) <= set(labels("map"))
    letters = labels("change")
    north = [letters[letter].xy[1] for letter in "ABCDEFGHIJKLMNOPQR"]
    assert np.abs(np.diff(north) - 60).max() < 1.5
    assert current["by_zone"][2]["centre"] == [round(each, 2) for each in position(61).values()]
    answer.save_report(tmp_path / "report.html")
    assert "On the map" in (tmp_path / "report.html").read_text("utf-8")
