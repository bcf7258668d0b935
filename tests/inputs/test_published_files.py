"""Files in the forms that fire and ambulance services publish. All of them are synthetic."""

import json
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest

import jaxloc
from tests.towns import BY_THE_MINUTE, DAY_AND_NIGHT, call, position, stations_at, table_of

TIMES = pd.Timestamp("2025-01-01 01:18:52") + pd.to_timedelta(np.arange(60) * 26_017, unit="s")
STATIONS = stations_at(**{"1": 0, "2": 5, "4": 10, "3": 15})
LOG = jaxloc.load(table_of([call(day, 8, 10) for day in range(9)]), STATIONS, travel=BY_THE_MINUTE)

pytestmark = pytest.mark.filterwarnings("ignore:.*the same time of day throughout")


def stamps(pattern, later=0):
    return (TIMES + pd.Timedelta(minutes=later)).strftime(pattern)


def load_calls(columns, **options):
    return jaxloc.load(pd.DataFrame(columns).assign(**position(1)), STATIONS, **options)


def times_of(log):
    return list(pd.to_datetime(log.calls.local, unit="s"))


def plan_of(columns, log=LOG):
    return jaxloc.evaluate(log, pd.DataFrame(columns)).plan


@pytest.mark.parametrize("heading", ["STATION_NU", "STATIONNUM", "Station No", "FIRESTN"])
def test_a_row_number_is_not_a_stations_id(heading):
    stations = STATIONS.rename(columns={"station": heading}).assign(OBJECTID=[1, 2, 3, 4])
    calls = table_of([call(0, 8, 0)])
    assert jaxloc.load(calls, stations).stations.ids == ("1", "2", "4", "3")


@pytest.mark.parametrize(
    ("numbers", "own"), [("FID", "FS_ID"), ("id", "STATION_NU"), ("No.", "Stn")]
)
def test_it_asks_if_another_column_may_hold_the_stations_numbers(numbers, own):
    stations = STATIONS.rename(columns={"station": own}).assign(**{numbers: [0, 1, 2, 3]})
    calls = table_of([call(0, 8, 0)])
    with pytest.raises(jaxloc.InputError, match=r"only number the rows.*--station-column"):
        jaxloc.load(calls, stations)
    assert jaxloc.load(calls, stations.drop(columns=own)).stations.ids == ("0", "1", "2", "3")


@pytest.mark.parametrize(
    ("heading", "vehicles"),
    [("Unit", [1, 2, 3]), ("Ambulance", ["M7", "M8", "M9"]), ("Call sign", "XYZ")],
)
def test_a_plan_may_have_a_row_for_each_vehicle(heading, vehicles):
    assert plan_of({heading: list(vehicles), "Base": ["4", "4", "2"]}) == {"4": 2, "2": 1}


def test_numbers_headed_ambulance_are_vehicles_only_if_none_repeats():
    with pytest.warns(jaxloc.JaxlocWarning, match="read as the vehicles' numbers"):
        assert plan_of({"Ambulance": [1, 2, 3], "Base": ["1", "2", "4"]}) == dict.fromkeys("124", 1)
    assert plan_of({"Ambulance": [1, 2, 1], "Base": ["1", "2", "4"]}) == {"1": 1, "2": 2, "4": 1}
    assert plan_of({"Ambulances": [1, 2, 3], "Base": ["1", "2", "4"]}) == {"1": 1, "2": 2, "4": 3}
    with pytest.raises(jaxloc.InputError, match="Give each vehicle one row"):
        plan_of({"Vehicle": ["M1", "M1"], "Base": ["1", "2"]})


@pytest.mark.parametrize("other", ["station_zip", "staff", "num_bays", "address_no"])
def test_other_numbers_are_not_taken_for_the_stations_own(other):
    stations = STATIONS.rename(columns={"station": other}).assign(OBJECTID=[1, 2, 3, 4])
    with warnings.catch_warnings(action="ignore"):
        assert jaxloc.load(table_of([call(0, 8, 0)]), stations).stations.ids == tuple("1234")


def test_counts_after_the_station_stay_counts_and_an_empty_cell_is_no_vehicle():
    assert plan_of({"station": list("124"), "ambulance": [2, 1, 3]}) == {"1": 2, "2": 1, "4": 3}
    assert plan_of({"station": list("124"), "unit": ["M1", "none", "-"]}) == {"1": 1}


@pytest.mark.parametrize(
    ("columns", "said"),
    [
        ({"unit": ["ALS", "BLS"], "qty": [2, 3]}, "--ambulances-column"),
        ({"medic": [2, 1]}, "--ambulances-column"),
        ({"ambulance": ["Y", "N"]}, "is not a number of ambulances"),
        ({"unit": ["M1, M11", "M2"]}, "names several vehicles"),
    ],
)
def test_rows_that_may_hold_several_vehicles_are_not_counted_as_one(columns, said):
    with pytest.raises(jaxloc.InputError, match=said):
        plan_of({"station": ["1", "2"], **columns})


def test_a_vehicle_may_work_two_shifts():
    log = jaxloc.load(table_of([call(0, 8, 0)]), STATIONS, shifts=DAY_AND_NIGHT)
    rows = {
        "unit": ["M1", "M1", "M2"],
        "station": ["1", "1", "1"],
        "shift": ["day", "night", "day"],
    }
    roster = jaxloc.evaluate(log, pd.DataFrame(rows)).document["roster"]
    assert {row["shift"]: row["ambulances"] for row in roster} == {"day": 2, "night": 1}


@pytest.mark.parametrize(
    "word", ["Total", "TOTAL:", "Grand Total", "Sum", "합계", "Total (2 stations)"]
)
def test_a_row_of_totals_is_no_station(word):
    with pytest.warns(jaxloc.JaxlocWarning, match="is a total"):
        rows = [{"station": "1"}, {"station": "4"}, {"station": word, **position(7)}]
        plan = plan_of(pd.DataFrame(rows).assign(ambulances=[2, 1, 3]))
    assert plan == {"1": 2, "4": 1}


def test_a_station_that_is_named_total_stays():
    log = jaxloc.load(table_of([call(0, 8, 0)]), stations_at(Total=0, B=5))
    assert plan_of({"station": ["B", "Total"], "ambulances": [1, 1]}, log) == {"Total": 1, "B": 1}


def test_other_kinds_of_unit_and_a_sites_role_get_a_warning():
    with pytest.warns(jaxloc.JaxlocWarning, match="'type' is not read, and may hold other kinds"):
        plan_of({"station": ["1", "2"], "ambulances": [1, 1], "type": ["ALS", "Engine"]})
    roles = STATIONS.assign(FacilityType=["Required", *["Candidate"] * 3])
    with pytest.warns(jaxloc.JaxlocWarning, match="a `minimum` of 1"):
        jaxloc.load(table_of([call(0, 8, 0)]), roles)


@pytest.mark.parametrize(
    ("longitude", "said"), [("(75.01)", "no usable position"), (-435.0, "subtract 360")]
)
def test_a_new_sites_bad_position_is_named_as_the_cause(longitude, said):
    with pytest.raises(jaxloc.InputError, match=said):
        plan_of({"station": ["New"], "ambulances": [1], "lat": [40.02], "lon": [longitude]})


@pytest.mark.parametrize(
    ("heading", "most"), [("firstUnitTime", 560), ("arrive_time", 560), ("time_taken", 1800)]
)
def test_seconds_of_a_response_are_not_the_time_of_day(heading, most):
    seconds = np.linspace(100, most, 60).astype(int)
    columns = {"date": stamps("%Y-%m-%d"), heading: seconds}
    assert times_of(load_calls(columns | {"time": stamps("%H:%M:%S")})) == list(TIMES)
    with pytest.raises(jaxloc.InputError, match="time of day"):
        load_calls(columns | {"time": TIMES.hour})


@pytest.mark.parametrize("options", [{}, {"time_column": "ALARM", "time_format": "%m%d%Y%H%M"}])
@pytest.mark.parametrize("zeros", ["", "0"])
def test_nfirs_stamps_with_or_without_their_first_zero(zeros, options):
    later = {"ALARM": 0, "ARRIVAL": 5, "LU_CLEAR": 35}
    columns = {
        name: stamps("%m%d%Y%H%M", minutes).str.lstrip(zeros) for name, minutes in later.items()
    }
    log = load_calls(columns, **options)
    assert times_of(log) == list(TIMES.floor("min"))
    assert (set(log.calls.response), set(log.calls.service)) == ({300}, {1800})


@pytest.mark.parametrize(
    "names",
    [
        ("eTimes_01", "eTimes_03", "eTimes_06", "eTimes_13"),
        (
            "PSAP Call Date/Time (eTimes.01)",
            "Unit Notified by Dispatch Date/Time (eTimes.03)",
            "Unit Arrived on Scene Date/Time (eTimes.06)",
            "Unit Back in Service Date/Time (eTimes.13)",
        ),
        ("call_arrival", "dispatch", "on_scene", "incident_clear"),
        ("alm_dttm", "assigned_time", "arv_dttm", "clr_dttm"),
    ],
)
def test_the_stamps_of_national_standards(names):
    later = zip(names, (0, 1, 5, 35), strict=True)
    log = load_calls({name: stamps("%Y-%m-%d %H:%M:%S", minutes) for name, minutes in later})
    assert times_of(log) == list(TIMES)
    assert [
        set(each)
        for each in (log.calls.stamps["dispatched"], log.calls.response, log.calls.service)
    ] == [{60}, {300}, {1800}]


def test_a_lost_zero_before_a_space_and_a_placeholder_for_the_time():
    log = load_calls({"time": stamps("%m%d%Y %H%M").str.lstrip("0")}, time_format="%m%d%Y %H%M")
    assert times_of(log) == list(TIMES.floor("min"))
    clocks = np.where(np.arange(60) % 6, stamps("%H%M"), "9999")
    with pytest.warns(jaxloc.JaxlocWarning, match="10 with no usable time"):
        load_calls({"date": stamps("%Y-%m-%d"), "time": clocks})


def test_neris_takes_the_calls_arrival_and_another_log_its_own_time():
    later = {"call_create": 2, "call_answered": 1, "call_arrival": 0}
    for columns in (later, {"call_time": 0, "call_arrival": 6}):
        with warnings.catch_warnings(action="ignore"):
            log = load_calls(
                {name: stamps("%Y-%m-%d %H:%M:%S", at) for name, at in columns.items()}
            )
        assert times_of(log) == list(TIMES)


def test_json_records_and_nemsis_separators(tmp_path):
    rows = [{"time": time, **position(1)} for time in stamps("%d %b %Y %H:%M:%S")]
    (tmp_path / "calls.json").write_text(json.dumps(rows, indent=2))
    lines = ["'eTimes_01'~|~'lat'~|~'lon'", *("~|~".join(map(str, row.values())) for row in rows)]
    (tmp_path / "calls.txt").write_text("\n".join(lines))
    for name in ("calls.json", "calls.txt"):
        assert times_of(jaxloc.load(tmp_path / name, STATIONS)) == list(TIMES)


def test_an_opendocument_file_is_named_as_that(tmp_path):
    with zipfile.ZipFile(tmp_path / "calls.ods", "w") as archive:
        for member in ("mimetype", "content.xml"):
            archive.writestr(member, "")
    with pytest.raises(jaxloc.InputError, match="is an OpenDocument file"):
        jaxloc.load(tmp_path / "calls.ods", STATIONS)


@pytest.mark.parametrize(
    ("named", "rules"),
    [(["04", "001"], None), (["M4", "m01"], ["M*=*"]), (["Red", "M1"], ["Red=4", "M*=1"])],
)
def test_responders_are_matched_with_their_stations(named, rules):
    log = load_calls({"time": TIMES, "station": named * 30}, responder_station=rules)
    assert [log.stations.ids[at] for at in log.calls.responder[:2]] == ["4", "1"]


@pytest.mark.parametrize(("rule", "said"), [("M4", "cannot be read"), ("M4=9", "names no station")])
def test_a_bad_rule_for_responders_is_refused(rule, said):
    with pytest.raises(jaxloc.InputError, match=said):
        load_calls({"time": TIMES, "station": "M4"}, responder_station=[rule])


def test_a_responder_that_fits_two_stations_is_given_to_neither():
    calls = pd.DataFrame({"time": TIMES, "station": ["007", "07"] * 30, **position(1)})
    log = jaxloc.load(calls, stations_at(**{"7": 0, "07": 5}))
    assert log.calls.responder[:2].tolist() == [-1, 1]
