from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

EASTERN = ZoneInfo("America/New_York")


def at(times):
    return pd.DataFrame({"time": times, "lat": 40.1 + np.arange(len(times)) / 1000, "lon": -75.3})


@pytest.mark.parametrize(
    "pattern",
    [
        "%Y-%m-%dT%H:%M:%S",
        "%Y-%m-%d %H:%M:%S.999",
        "%Y-%m-%dT%H:%M:%S-04:00",
        "%Y-%m-%d %H:%M:%S -0400",
        "%Y-%m-%d %H:%M:%S+09",
        "%Y/%m/%d %H:%M:%S",
        "%Y-%m-%d @ %H:%M:%S",
        "%m/%d/%Y %I:%M:%S %p",
        "%d/%m/%Y %H:%M:%S",
        "%d.%m.%y %H:%M:%S",
        "%m/%d/%y %H:%M:%S",
        "%y-%m-%d %H:%M:%S",
        "%d-%b-%y %H:%M:%S",
        "%A, %B %d, %Y at %I:%M:%S %p",
        "%Y %b %d %I:%M:%S %p",
        "%a %b %d %H:%M:%S %Y",
        "%d%b%y:%H:%M:%S",
        "%d%b%Y:%H:%M:%S.000",
        "%Y%m%d%H%M%S",
        "%Y%m%dT%H%M%S",
        "%d.%m.%Y %H.%M.%S",
        "%Y년 %m월 %d일 %H:%M:%S",
    ],
)
def test_written_times(clean, pattern):
    clean.same(clean.calls.assign(time=[time.strftime(pattern) for time in clean.times]))


def test_sas_in_capitals_and_forms_mixed_in_one_column(clean):
    times = [
        "01JUN22:00:02:45",
        "2022-06-01 0:20",
        "6/1/2022 12:05:10 pm",
        "Jun 2nd, 2022 9:30:59AM",
    ]
    clean.same(clean.calls.assign(time=[*times, "6/13/2022 23:59:01", "14 June 2022 1 PM"]))


@pytest.mark.parametrize("per_second", [1, 1000, 1.0])
def test_epoch_times_are_instants(clean, per_second):
    calls = clean.calls.assign(
        time=[int(t.replace(tzinfo=EASTERN).timestamp()) * per_second for t in clean.times]
    )
    clean.same(calls, timezone="America/New_York")
    assert clean.load(calls, warns="--timezone").calls.local[0] % 86_400 == 4 * 3600 + 165


def test_excel_dates(clean):
    days = [round((time - datetime(1899, 12, 30)) / timedelta(days=1), 7) for time in clean.times]
    clean.same(clean.calls.assign(time=days))
    clean.same(clean.file(clean.calls.assign(time=days).to_csv(sep=";", decimal=",")))


def test_zoned_columns_of_a_dataframe(clean):
    zoned = pd.DatetimeIndex(clean.times).tz_localize(EASTERN)
    clean.same(clean.calls.assign(time=zoned))
    clean.same(clean.calls.assign(time=zoned.tz_convert("UTC")), timezone="America/New_York")


def test_any_other_form_by_its_pattern(clean):
    pattern = "day %j of %Y, %Hh%Mm%Ss"
    clean.same(
        clean.calls.assign(time=[t.strftime(pattern) for t in clean.times]), time_format=pattern
    )


def test_the_order_of_day_and_month_is_asked_for_when_no_row_tells(clean):
    calls = at(["01/02/2024 10:00", "01/03/2024 10:00"])
    clean.refused("row 0.*--date-order", calls)
    assert clean.load(calls, date_order="dmy").span() == "2024-02-01..2024-03-01"
    assert clean.load(calls, date_order="mdy").span() == "2024-01-02..2024-01-03"
    clean.refused("mixes two ways", at(["13/02/2024 10:00", "02/14/2024 10:00"]))


def test_a_row_that_is_filtered_out_can_still_settle_the_order(clean):
    calls = at(["01/02/2024 10:00", "13/02/2024 10:00"]).assign(type=["EMS", "Fire"])
    assert clean.load(calls, where="type=EMS").span() == "2024-02-01..2024-02-01"


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (["34:00.0", "12:10.0"], "export the file again"),
        (["10:00:00", "11:00:00"], "--date-column"),
        (["2024-01-01", "2024-01-02"], "no time of day"),
        (["2024-01-01 10:00 CST", "2024-01-01 11:00 CST"], "--timezone"),
        (["2024-01-01 10:00-05:00", "2024-01-01 11:00"], "no UTC offset"),
    ],
)
def test_times_that_cannot_be_placed_are_refused(clean, times, message):
    clean.refused(message, at(times))


def test_the_hour_that_clocks_skip(clean):
    calls = at(["2024-03-10 01:50", "2024-03-10 03:10"])
    assert np.diff(clean.load(calls, timezone="America/New_York").calls.instant).tolist() == [1200]
    log = clean.load(at(["2024-03-10 02:30"]), timezone="America/New_York", warns="skips")
    assert log.calls.local[0] % 86_400 == 3.5 * 3600
    clean.refused("Did you mean 'America/New_York'", calls, timezone="America/NewYork")


@pytest.mark.parametrize("step", [1, -1])
def test_the_hour_that_clocks_repeat_follows_the_order_of_the_rows(clean, step):
    clocks = ["00:50", "01:10", "01:50", "01:05", "01:40", "02:00"]
    calls = at([f"2024-11-03 {clock}" for clock in clocks][::step])
    log = clean.load(calls, timezone="America/New_York", warns="repeats")
    assert (np.diff(log.calls.instant[::step]) / 60).tolist() == [20, 40, 15, 35, 20]


def apart(dates, clocks, **more):
    return at(dates).rename(columns={"time": "CallDate"}).assign(CallTime=clocks, **more)


def local(log):
    return [str(time) for time in log.calls.local.astype("datetime64[s]")]


@pytest.mark.parametrize(
    ("date", "zone"),
    [
        ("2022/06/13 04:00:00+00", "America/New_York"),
        ("2022-06-12T23:00:00Z", "Europe/London"),
        ("6/13/2022 12:00:00 PM", None),
    ],
)
def test_a_date_with_a_fixed_time_of_day_is_only_a_date(clean, date, zone):
    log = clean.load(apart([date] * 2, ["1:17", "15:40"]), timezone=zone)
    assert local(log) == ["2022-06-13T01:17:00", "2022-06-13T15:40:00"]


@pytest.mark.parametrize(
    ("clocks", "more"),
    [
        (["10:30A", "10:30 P"], {}),
        (["10:30 오전", "오후 10:30"], {}),
        (["10:30", "10:30"], {"AM/PM": ["AM", "PM"]}),
        (["10.30", "22.30"], {}),
        (
            ["1030", "2230"],
            {"EditDate": "2022-07-01 08:15", "CallCompletedDateTime": "2022-07-01 08:15"},
        ),
    ],
)
def test_more_clocks_beside_a_date(clean, clocks, more):
    log = clean.load(apart(["2022-06-13"] * 2, clocks, **more))
    assert local(log) == ["2022-06-13T10:30:00", "2022-06-13T22:30:00"]


def test_one_bad_clock_does_not_change_how_the_others_are_read(clean):
    log = clean.load(
        apart(["2022-06-13"] * 4, ["1530", "0930", "99999", "3:00 later"]), warns="2 with"
    )
    assert local(log) == ["2022-06-13T15:30:00", "2022-06-13T09:30:00"]


@pytest.mark.parametrize(
    ("calls", "options"),
    [
        (at(["13-JUN-22 10.00.00.000000 PM"]), {}),
        (at(["22-Jun-13 22:00", "22-Jun-14 22:00"]), {}),
        (
            at(["2022-06-14 02:00"]).rename(columns={"time": "call_time_utc"}),
            {"timezone": "America/New_York"},
        ),
        (at(["2022-06-13 22:00 EDT"]), {"timezone": "America/New_York"}),
        (at(["13|06|2022 22h00 +0200"]), {"time_format": "%d|%m|%Y %Hh%M %z"}),
        (apart(["2022-06-13"], "22h00m"), {"time_format": "%Hh%Mm"}),
        (
            apart(["20220613"], "220000").rename(
                columns={"CallDate": "신고년월일", "CallTime": "신고시각"}
            ),
            {},
        ),
    ],
    ids=range(7),
)
def test_rarer_forms(clean, calls, options):
    assert local(clean.load(calls, **options))[0] == "2022-06-13T22:00:00"


@pytest.mark.parametrize(
    ("calls", "options", "message"),
    [
        (at(["22/06/13 10:00"]), {}, "--date-order"),
        (at(["2022-06-13 10:00 EST"]), {"timezone": "America/Chicago"}, "not in the zone"),
        (at(["2022-06-13 10:00"]).assign(on_scene="2022-06-13T14:05Z"), {}, "--timezone"),
        (at(["2022-06-13 10:01"]).assign(call_filed_time="2022-06-13 11:17"), {}, "--time-column"),
    ],
    ids=range(4),
)
def test_doubts_are_put_to_the_user(clean, calls, options, message):
    clean.refused(message, calls, **options)
