"""The sample city on its synthetic roads, with the rest of the product."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jaxloc
from jaxloc.inputs.sample import TODAY
from jaxloc.inputs.sample_roads import sample_hospitals, sample_roads
from jaxloc.outputs.exports import write_csv
from jaxloc.tasks.matrix import build_drive_matrix

ROADS = Path(__file__).parents[2] / "data/roads.osm"
CALLS, STATIONS = jaxloc.sample_city()


@pytest.fixture(scope="module")
def log():
    return jaxloc.load(CALLS[:900], STATIONS, roads=ROADS)


def test_the_file_is_the_samples():
    assert ROADS.read_text() == sample_roads()


def test_the_exported_matrix_gives_the_same_responses(log, tmp_path):
    write_csv(tmp_path / "times.csv", build_drive_matrix(log))
    again = jaxloc.load(CALLS[:900], STATIONS, matrix=tmp_path / "times.csv", matrix_unit="seconds")
    first, second = (jaxloc.trace(each.instance(), [9] * 20).response for each in (log, again))
    assert first.equals(second)


def test_the_exported_matrix_has_the_way_back(tmp_path):
    """With its minor streets one-way, the way back is not the way there."""
    roads = tmp_path / "one-way.osm"
    tertiary = '<tag k="highway" v="tertiary"/>'
    roads.write_text(ROADS.read_text().replace(tertiary, tertiary + '<tag k="oneway" v="yes"/>'))
    log = jaxloc.load(CALLS[:300], STATIONS, roads=roads)
    write_csv(tmp_path / "times.csv", table := build_drive_matrix(log))
    out_only = table.filter(regex=r"[^)]$")
    first, both_ways, one_way = (
        each.travel.times(each.calls.place)[1]
        for each in (
            log,
            jaxloc.load(CALLS[:300], matrix=tmp_path / "times.csv", matrix_unit="seconds"),
            jaxloc.load(CALLS[:300], STATIONS, matrix=out_only, matrix_unit="seconds"),
        )
    )
    assert (first == both_ways).all()
    assert (first != one_way).mean() > 0.2


def test_the_report_has_a_street_map_from_the_result_alone(log, tmp_path):
    jaxloc.evaluate(log, TODAY).save(tmp_path / "result.json")
    jaxloc.Answer.load(tmp_path / "result.json").save_report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert all(text in page for text in ("Synthetic roads<", "Harbour<", 'id="reach-map"'))
    assert "OpenStreetMap contributors" not in page
    assert len(page) < 3e6


def test_any_other_roads_are_credited_to_openstreetmap(tmp_path):
    (roads := tmp_path / "city.osm").write_text(ROADS.read_text().replace("synthetic", "osmium"))
    answer = jaxloc.evaluate(jaxloc.load(CALLS[:300], STATIONS, roads=roads), TODAY)
    answer.save_report(tmp_path / "report.html")
    assert "© OpenStreetMap contributors" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.filterwarnings("ignore:.*service times are missing")
def test_roads_predict_a_city_with_a_river_better_than_straight_lines():
    log = jaxloc.load(ROADS.with_name("responses.csv"), STATIONS, roads=ROADS)
    assert jaxloc.calibrate(log).document["calibration"]["against_lines"]["verdict"] == "better"


@pytest.mark.parametrize("method", ["vns", "mexclp", "malp2"])
def test_hospitals_with_straight_lines_and_the_seed(method):
    log = jaxloc.load(
        CALLS[:400].drop(columns="service_minutes"), STATIONS, hospitals=sample_hospitals()
    )
    found = jaxloc.recommend(
        log, 3, method=method, seed=4, resample=5, train="2025-01-01", test="2025-01-02..2025-01-05"
    )
    again = jaxloc.evaluate(log, found.plan, seed=4, test="2025-01-02..2025-01-05")
    assert again.document["served"] == found.document["served"]
    assert np.mean(log.instance(seed=4).place >= 400) == pytest.approx(0.7, abs=0.07)


def test_a_matrix_has_no_hospitals():
    with pytest.raises(jaxloc.InputError, match="no times to hospitals"):
        jaxloc.load(CALLS, matrix=pd.DataFrame(), hospitals=sample_hospitals())


def test_a_path_with_other_letters_gives_the_same_roads(tmp_path, monkeypatch):
    import osmium

    from jaxloc.inputs.sample_roads import sample_roads

    def open_narrowly(path, *rest, real=osmium.io.File):
        assert path.isascii()  # as on Windows
        return real(path, *rest)

    monkeypatch.setattr(osmium.io, "File", open_narrowly)
    times = []
    for number, name in enumerate(("roads.osm", "도로 Genève.osm")):
        (tmp_path / name).write_text(sample_roads() + "\n" * (number + 1))  # not from the cache
        instance = jaxloc.load(*jaxloc.sample_city(), roads=tmp_path / name).instance("2025-01-01")
        times.append(instance.travel.times(instance.place)[0].tolist())
    assert times[0] == times[1]


def test_on_the_road_kinds_with_no_rule_drive_as_plain_ambulances(log):
    stations = list(log.stations.ids[3:7])
    plan = pd.DataFrame({"station": stations, "kind": ["ALS", "BLS"] * 2, "ambulances": 1})
    with_kinds, without = (
        jaxloc.evaluate(log, each, queue=True, free_at="road").trace.response_seconds
        for each in (plan, plan.drop(columns="kind"))
    )
    assert with_kinds.equals(without)
