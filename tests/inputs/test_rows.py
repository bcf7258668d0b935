import pandas as pd
import pytest

import jaxloc


def with_rows(clean, *rows):
    return clean.file(clean.calls.to_csv(index=False) + "\n".join(rows))


@pytest.mark.parametrize(
    "where", ["type=EMS*", ["type=ems: fall", "Type=EMS: Stroke"], "type!=Fire*", "priority=1"]
)
def test_where(clean, where):
    ems = clean.calls.assign(type=["EMS: Fall", "EMS: Stroke"] * 3, priority=1)
    clean.same(pd.concat([clean.calls.assign(type="Fire: alarm", priority=11), ems]), where=where)


def test_a_where_that_fits_nothing_shows_what_would(clean):
    clean.refused("'EMS: Fall'.*prefix", clean.calls.assign(type="EMS: Fall"), where="type=EMS")
    clean.refused("not a test", where="EMS")


def test_the_rows_of_an_incident_become_one_call(clean):
    first = clean.calls.assign(incident=list("abcdef"))
    backup = first.assign(time=[str(time + pd.Timedelta(minutes=1)) for time in clean.times])
    rows = pd.concat([backup, first.drop(columns=["lat", "lon"])])
    log = clean.same(rows, id_column="incident")
    assert log.notes.left_out["merged into their incident"]["count"] == 6


def test_without_the_option_repeats_are_kept_and_warned_about(clean):
    assert len(clean.load(pd.concat([clean.calls] * 2), warns="--id-column").calls.row) == 12
    clean.same(clean.calls.assign(incident="a"), warns="repeat the 'incident'")


def test_ids_that_are_missing_or_used_again_do_not_swallow_calls(clean):
    calls = clean.calls.assign(incident=["", "", "1", "1", "NULL", "1"])
    clean.same(calls, id_column="incident", warns="come again")


def test_service_times_from_stamps_with_the_bad_ones_filled(clean):
    scene = pd.Series(clean.times) + pd.Timedelta(minutes=5)
    cleared = scene + pd.to_timedelta([30, 20, -5, None, 3000, 61], unit="min")
    calls = clean.calls.assign(OnSceneDateandTime=scene, ClearTime=cleared)
    log = clean.load(calls, warns="3 of the service times")
    assert (log.calls.service / 60).tolist() == [30, 20, 45, 45, 45, 61]
    assert (log.notes.service_filled, set(log.calls.response)) == (3, {300})


def test_stamps_with_no_date_roll_over_midnight(clean):
    calls = clean.calls[4:5].assign(on_scene="00:05:00", cleared="00:45:00")
    assert clean.load(calls).calls.service.tolist() == [2400]


def test_an_incidents_service_time_is_that_of_the_first_on_scene(clean):
    calls = clean.calls.iloc[[0, 0]].assign(
        id=1, on_scene=["00:20", "00:10"], cleared=["00:25", "01:00"]
    )
    assert clean.load(calls, id_column="id").calls.service.tolist() == [3000]


@pytest.mark.parametrize(
    "column", [{"service_minutes": 30}, {"Service Time (s)": 1800}, {"service_time": "0:30:00"}]
)
def test_service_times_in_any_unit(clean, column):
    assert set(clean.load(clean.calls.assign(**column)).calls.service) == {1800}


def test_seconds_taken_for_minutes_are_refused_and_a_word_is_passed_over(clean):
    clean.refused("service_seconds", clean.calls.assign(service_time=1800))
    clean.same(clean.calls.assign(service="EMS"))


def test_unusable_rows_are_left_out_by_reason_and_listed_in_the_result(clean):
    time = "2022-06-20 10:00"
    bad = [
        "NULL,40.1,-75.3",
        "1900-01-01 00:00,40.1,-75.3",
        f"{time},0,0",
        f"{time},,",
        f"{time},40.1,0",
        f"{time},-75.3,40.1",
    ]
    log = clean.same(with_rows(clean, *bad), warns="left out")
    assert jaxloc.evaluate(log, {"7": 1}).document["understood"]["left_out"] == {
        "no usable time": {"count": 2, "rows": [8, 9]},
        "no usable place": {"count": 3, "rows": [10, 11, 12]},
        "latitude and longitude swapped": {"count": 1, "rows": [13]},
    }


def test_a_file_that_is_mostly_unusable_is_refused(clean):
    clean.refused("7 of 13 rows.*row 8", with_rows(clean, *["2022-06-20 10:00,NULL,NULL"] * 7))


def test_swapped_or_distant_coordinates(clean):
    def swapped(table):
        return table.rename(columns={"lat": "lon", "lon": "lat"})

    clean.refused("swapped", swapped(clean.calls))
    clean.refused("swapped", swapped(clean.calls), swapped(clean.stations))
    in_europe = [table.assign(lon=table.lon + 85) for table in (clean.calls, clean.stations)]
    clean.refused("swapped in one of the files", in_europe[0], swapped(in_europe[1]))
    clean.refused("belong together", None, in_europe[1])
    clean.refused("'Hill' lies over", None, clean.stations.assign(lon=[-75.3, -75.3, 75.3]))
    clean.refused("'7'.*no usable position", None, clean.stations.assign(lat=[40.1, None, 40.1]))


def test_max_distance(clean):
    path = with_rows(clean, "2022-06-20 10:00,41.2,-75.3")
    assert len(clean.load(path, warns="111 km").calls.row) == 7
    log = clean.same(path, max_distance=30)
    assert log.notes.left_out == {"over 30 km from every station": {"count": 1, "rows": [8]}}


def test_ids_that_would_merge_unrelated_calls(clean):
    clean.refused("spreadsheet has rounded", clean.calls.assign(id="2.21E+11"), id_column="id")
    chain = clean.calls[:4].assign(id=0, time=[f"2022-06-01 {h}:00" for h in (10, 14, 18, 22)])
    assert len(clean.load(chain, id_column="id", warns="kilometres from").calls.row) == 3


@pytest.mark.parametrize("column", [{"service_time": 0.5}, {"service": 2}, {"service_time": 600}])
def test_service_times_with_no_unit_must_be_plausible_minutes(clean, column):
    clean.refused("no plausible service time", clean.calls.assign(**column))


@pytest.mark.parametrize(
    "columns",
    [
        {"service_times": 30},
        {"Service (h)": 0.5},
        {
            "OnSceneDate": "2022-06-01",
            "OnSceneTime": "00:10",
            "ClearDate": "2022-06-01",
            "ClearTime": "00:40",
        },
        {"ArrivalTime": "001000", "LastUnitClearedTime": "004000"},
    ],
)
def test_more_ways_to_log_a_service_time(clean, columns):
    assert clean.load(clean.calls[:1].assign(**columns)).calls.service.tolist() == [1800]


def test_two_times_on_scene_are_asked_about(clean):
    stamps = dict.fromkeys(["OnSceneTime", "FirstOnSceneTime", "ClearTime"], "10:00")
    clean.refused("--scene-column", clean.calls.assign(**stamps))


def test_a_where_that_cannot_do_what_was_meant(clean):
    clean.same(clean.calls.assign(type="Fire: x"), where="type!=Fire", warns="drops no row")
    clean.refused("not a test", clean.calls.assign(p=2), where="p>=2")


def test_rows_that_are_filtered_out_cause_no_refusal(clean):
    fires = pd.concat([clean.calls] * 2).assign(type="a test call", service_minutes="N.A.")
    clean.same(pd.concat([clean.calls.assign(service_minutes=45), fires]), where="type!=*test*")
