import warnings

import numpy as np
import pandas as pd
import pytest

import jaxloc
from tests.reference import Case, all_plans, counts

CALLS = pd.DataFrame(
    {
        "call": ["01", "1", "c", "d"],
        "time": [f"2022-06-01 10:0{minute}" for minute in range(4)],
        "zone": ["north", "north", "south", "south"],
    }
)
WIDE = pd.DataFrame({"zone": ["south", "north"], "A": [12.5, 3.0], "B": [4.0, np.nan]})
LONG = WIDE.melt("zone", var_name="station", value_name="minutes")
STATIONS = pd.DataFrame({"station": ["A", "B"]})
# The second call finds A busy, and B may not go. The third gets B, and the fourth nobody.
EXPECTED = ([240, 300], ["covered", "lost", "covered", "lost"])


def outcome(log):
    table = jaxloc.evaluate(log, {"A": 1, "B": 1}).trace
    return table.response_seconds.dropna().tolist(), table.outcome.tolist()


def load(clean, matrix, calls=CALLS, unit="minutes", **options):
    return clean.load(calls, STATIONS, matrix=matrix, matrix_unit=unit, **options)


@pytest.mark.parametrize(
    "matrix",
    [
        WIDE,
        WIDE[["zone", "B", "A"]][::-1],
        WIDE.set_index("zone").rename_axis(None),
        WIDE.set_index("zone").T,
        WIDE.set_index("zone").T.rename_axis("station"),
        CALLS[["call", "zone"]].merge(WIDE).drop(columns="zone")[::-1],
        WIDE[["B", "zone", "A"]].assign(lat=50.1, remarks="checked"),
        LONG,
        LONG.set_axis(["to_id", "from_id", "travel_time"], axis=1),
        LONG.set_axis(["origin", "destination", "duration"], axis=1),
    ],
    ids=range(10),
)
def test_long_and_wide_tables_are_matched_by_id(clean, matrix):
    assert outcome(load(clean, matrix)) == EXPECTED
    text = "Routed times\n" + matrix.to_csv(sep=";", decimal=",", na_rep="NA")
    assert outcome(load(clean, clean.file(text))) == EXPECTED
    assert outcome(jaxloc.load(CALLS, matrix=matrix, matrix_unit="minutes")) == EXPECTED


def test_units_and_named_columns(clean):
    matrix = LONG.assign(minutes=LONG.minutes * 60).set_axis(["z", "w", "v"], axis=1)
    calls = CALLS.rename(columns={"zone": "area"})
    assert (
        outcome(load(clean, matrix, calls, "seconds", matrix_columns="w,z,v", place_column="area"))
        == EXPECTED
    )


@pytest.mark.parametrize("sign", ".,")
def test_a_sign_that_may_mark_thousands_is_asked_about(clean, sign):
    matrix = clean.file(f'zone,A,B\nsouth,750,"1{sign}240"\nnorth,180,\n')
    with pytest.raises(jaxloc.InputError, match=r"row 2, column 'B'.*--decimal"):
        load(clean, matrix, unit="seconds")
    log = load(clean, matrix, unit="seconds", decimal=".,".replace(sign, ""))
    assert outcome(log)[0] == [240, 1300]


def test_thousandths_beside_other_fractions_are_decimals(clean):
    matrix = clean.file("zone,A,B\nsouth,120,4.125\nnorth,3.5,\n")
    assert outcome(load(clean, matrix))[0] == [270, 308]


def test_a_missing_pair_is_an_empty_entry(clean):
    assert outcome(load(clean, LONG.dropna(), warns="no row for 1 of the 4")) == EXPECTED


@pytest.mark.parametrize("method", ["vns", "exact", "program", "decomposition", "mexclp", "malp2"])
def test_no_method_sends_a_station_where_it_cannot_go(clean, method):
    response = 60 * np.array([[4, np.inf]] * 2 + [[13.5, 5]] * 2)
    case = Case(np.arange(4), response, np.full((4, 2), 3000), np.zeros(4, int), 600)
    result = jaxloc.solve(load(clean, WIDE).instance(), 3, method, lp_bound=True)
    assert result.covered == counts(case, result.plan)[0]
    assert result.bound >= max(counts(case, plan)[0] for plan in all_plans(2, 3))


@pytest.mark.parametrize(
    ("matrix", "unit", "message"),
    [
        (WIDE, None, "--matrix-unit"),
        (WIDE, "seconds", "implausible"),
        (WIDE.assign(A=WIDE.A * 60, B=WIDE.B * 60), "minutes", "implausible"),
        (WIDE.drop(columns="B"), "minutes", "no travel times for the stations 'B'"),
        (WIDE.assign(zone=["x", "y"]), "minutes", "match none of the calls"),
        (WIDE.assign(B=[-1, 3]), "minutes", "row 0, column 'B': '-1'"),
        (WIDE.assign(B=["4", "no route"]), "minutes", "row 1, column 'B': 'no route'"),
        (WIDE.assign(zone="north"), "minutes", "listed twice"),
        (pd.concat([LONG, LONG.assign(minutes=9)]), "minutes", "a second time"),
    ],
    ids=range(9),
)
def test_faulty_matrices_are_refused(clean, matrix, unit, message):
    clean.refused(message, CALLS, STATIONS, matrix=matrix, matrix_unit=unit)


def test_zero_rows_and_unknown_ids_are_reported_by_name(clean):
    more = pd.DataFrame({"call": ["e", "f"], "time": "2022-06-01 09:00", "zone": ["lake", "moon"]})
    matrix = pd.concat([WIDE, pd.DataFrame({"zone": ["lake"], "A": 0, "B": 0})]).assign(C=0)
    log = load(clean, matrix, pd.concat([CALLS, more]), warns="are 0. See 'lake'")
    assert outcome(log) == EXPECTED
    for named in ("of the calls. See 'moon'", "passed over. See 'C'"):
        load(clean, matrix, pd.concat([CALLS, more]), warns=named)


def test_the_shared_road_times_solve_with_no_coordinates(shared):
    folder = shared / "data/road-times"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jaxloc.JaxlocWarning)
        log = jaxloc.load(
            folder / "calls.csv", matrix=folder / "minutes.csv", matrix_unit="minutes"
        )
    document = jaxloc.recommend(log, 20, method=jaxloc.methods.VNS(patience=0), resample=0).document

    time = pd.to_datetime(pd.read_csv(folder / "calls.csv").time)
    drive = (pd.read_csv(folder / "minutes.csv", index_col="call") * 60).round().to_numpy()
    arrival = (time - time[0]).dt.total_seconds().to_numpy()
    case = Case(arrival, 60 + drive, 2760 + 2 * drive, time.dt.day.to_numpy(), 600)
    assert document["train"]["covered"] == sum(counts(case, list(document["plan"].values())))


def test_numbered_zones_are_not_confused_with_serial_numbers(clean):
    calls = CALLS[["time"]].assign(ZipZone=["1.0", "1.0", "2.0", "2.0"])
    matrix = pd.DataFrame({"A": [3, 12.5, 1, 1], "B": [np.nan, 4, 1, 1]}, index=[1, 2, 3, 4])
    assert outcome(load(clean, matrix, calls)) == EXPECTED
    calls = calls.assign(id=[1, 2, 3, 4])
    clean.refused("--place-column", calls, STATIONS, matrix=matrix, matrix_unit="minutes")


def test_headings_that_contradict_the_reading(clean):
    clean.refused(
        "says minutes",
        CALLS,
        STATIONS,
        matrix=LONG.rename(columns={"minutes": "seconds"}),
        matrix_unit="minutes",
    )
    clean.refused(
        "--matrix-columns",
        CALLS,
        STATIONS,
        matrix=LONG.rename(columns={"station": "depot"}),
        matrix_unit="minutes",
    )
    matrix = WIDE.rename(columns={"A": "Base"}).assign(population=900)
    assert jaxloc.load(CALLS, matrix=matrix, matrix_unit="minutes").stations.ids == ("Base", "B")


def test_a_routers_table_with_thousands_of_columns(clean):
    zones = pd.DataFrame(
        9.0, index=["A", "B"], columns=[f"zone {number}" for number in range(3000)]
    )
    matrix = WIDE.set_index("zone").T.join(zones).rename_axis("station")
    assert outcome(load(clean, clean.file(matrix.to_csv()))) == EXPECTED
