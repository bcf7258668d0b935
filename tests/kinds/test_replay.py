"""Who is sent under `--send` and `--districts`, against replays that share no code with jaxloc."""

import sys

import numpy as np
import pytest

import jaxloc
from jaxloc.inputs.sending import add_kinds, apply_sending
from jaxloc.kernels.selection import list_runnable_kernels
from jaxloc.simulation import travel_table
from tests import plain_service
from tests.kinds.conftest import CALLS, RULES, SEND, TODAY, ZONED, load, units
from tests.towns import DAY_AND_NIGHT, MONDAY, call, stations_at, table_of

pytestmark = pytest.mark.filterwarnings("ignore::jaxloc.JaxlocWarning")

ROSTER = units(
    ("A", "ALS", "day", 1),
    ("A", "ALS", "night", 1),
    ("A", "BLS", "day", 1),
    ("C", "BLS", "night", 1),
    ("D", "ALS", "all day", 1),
)


def replay_plainly(plan, districts=0, queue=False, free_at="home", calls=CALLS):
    homes = ZONED.set_index("station")
    ambulances = [
        plain_service.Ambulance(
            row["station"], row.get("shift"), homes.loc[row["station"]].to_dict(), row["kind"]
        )
        for row in plan.to_dict("records")
        for _ in range(row["ambulances"])
    ]

    def build_call(row):
        def farther(unit, rule=RULES[row["priority"]]):
            if unit.kind in rule:
                is_outside = unit.home["zone"] != row["zone"]
                return rule[unit.kind] + 60 * districts * is_outside, list(rule).index(unit.kind)

        arrival = int((row["time"] - MONDAY).total_seconds())
        urgency = (row["priority"] != "1", arrival)
        return plain_service.Call(arrival, row, row, 60 * row["service_minutes"], urgency, farther)

    def on_duty(shift, hour):
        return shift in (None, "all day") or (shift == "day") == (7 <= hour % 24 < 19)

    def drive(start, end):
        return round(60 * plain_service.km(start, end))

    service = plain_service.Service(ambulances, drive, on_duty, queue, free_at)
    return service.replay([build_call(row) for row in calls.to_dict("records")])


@pytest.mark.parametrize("plan", [TODAY, ROSTER], ids=["all day", "roster"])
@pytest.mark.parametrize("districts", [0, 6])
@pytest.mark.parametrize(
    "rules", [{}, {"queue": True}, {"free_at": "road"}, {"queue": True, "free_at": "road"}]
)
def test_every_call_gets_the_unit_that_a_plain_replay_sends(plan, districts, rules):
    log = load(shifts=DAY_AND_NIGHT if plan is ROSTER else None)
    answer = jaxloc.evaluate(
        log, plan, send=SEND, districts=districts, standard="1=8,*=12", **rules
    )
    trace = answer.trace
    expected = replay_plainly(plan, districts, **rules)
    served = [each for each in expected if each.ambulance]
    assert trace.kind.notna().tolist() == [bool(each.ambulance) for each in expected]
    trace = trace.dropna(subset="kind")
    sent = [(each.ambulance.station, each.ambulance.kind) for each in served]
    assert list(zip(trace.station, trace.kind, strict=True)) == sent
    assert abs(trace.response_seconds - [each.response for each in served]).max() <= 2

    als, bls = answer.document["kinds"]
    by_als = trace[trace.kind == "ALS"]
    assert (als["calls"], bls["calls"]) == (len(by_als), len(trace) - len(by_als))
    assert als["in_place_of"] == {"BLS": (by_als.priority != "1").sum()}
    if plan is TODAY and not rules:
        busy = sum(
            2 * each.response - 60 + each.stay for each in served if each.ambulance.kind == "BLS"
        )
        assert bls["utilisation"] == pytest.approx(busy / (2 * 14 * 86_400), abs=0.002)


def test_a_table_that_does_not_fit_in_memory_gives_the_same(monkeypatch):
    def share():
        return jaxloc.evaluate(load(), TODAY, send=SEND, districts=5, queue=True).share

    whole = share()
    monkeypatch.setattr(travel_table, "MAX_CELLS", 900)
    assert share() == whole


def build_instance(districts):
    log = apply_sending(add_kinds(load(), ["ALS", "BLS"]), SEND, districts)
    plans = np.random.default_rng(0).multinomial(5, [0.1] * 10, 12)
    return log.instance(standard=8), plans


@pytest.mark.parametrize("districts", [0, 6])
def test_every_kernel_counts_as_the_plain_replay_does(districts):
    instance, plans = build_instance(districts)
    slots = [(station, kind) for station in ZONED.station for kind in ("ALS", "BLS")]
    expected = []
    for counts in plans:
        plan = units(*((*slot, n) for slot, n in zip(slots, counts, strict=True)))
        days = (
            replay_plainly(plan, districts, calls=own)
            for _, own in CALLS.groupby(CALLS.time.dt.date)
        )
        expected.append([sum((each.response or 999) <= 480 for each in day) for day in days])
    for kernel in list_runnable_kernels():
        assert jaxloc.covered_calls(instance, plans, kernel=kernel.name).tolist() == expected
    assert jaxloc.scorer(instance, 5)(plans).tolist() == expected


def test_the_kernels_count_as_the_yardstick_does(shared, monkeypatch):
    monkeypatch.syspath_prepend(shared / "yardstick")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    instance, plans = build_instance(districts=6)
    plain = load().instance(standard=8)
    arrays, calls = plain.to_arrays(), CALLS.iloc[plain.row]
    response, turnaround = (arrays[name].repeat(2, axis=1) for name in ("response", "turnaround"))
    by_kind = [
        [RULES[each].get(kind, np.inf) for kind in ("ALS", "BLS")] for each in calls.priority
    ]
    outside = calls.zone.to_numpy()[:, None] != ZONED.zone.repeat(2).to_numpy()
    preference = response + np.tile(by_kind, 5) + 360 * outside
    yardstick = __import__("yardstick").Yardstick(
        arrays["arrival"], response, turnaround, arrays["scenario"], 480, preference
    )
    for kernel in list_runnable_kernels():
        counts = jaxloc.covered_calls(instance, plans, kernel=kernel.name)
        assert (counts == yardstick.covered_calls(plans)).all()


@pytest.mark.parametrize("kernel", ["numba", "jax"])
def test_at_one_station_the_kind_named_first_goes_and_between_stations_the_first(kernel):
    """If the wrong one goes, the emergency a minute later is lost."""
    stations = stations_at(North=3, South=-3)

    def count_covered(plan, send):
        calls = table_of([call(0, 9, 0, priority="2"), call(0, 9, 0, 1, priority="1")])
        options = {"current": plan, "max_moves": 0, "resample": 0, "kernel": kernel}
        found = jaxloc.recommend(load(calls, stations), send=f"1=ALS, 2={send}", **options).document
        return found["train"]["covered"], found["search"]["dispatches"] > 0

    together = units(("North", "ALS", 1), ("North", "BLS", 1))
    assert count_covered(together, "BLS or ALS") == (2, True)
    assert count_covered(together, "ALS or BLS") == (1, True)
    log = load(table_of([call(0, 9, 0, priority="2")]), stations_at(First=3, Second=3))
    apart = units(("First", "ALS", 1), ("Second", "BLS", 1))
    assert jaxloc.evaluate(log, apart, send="BLS or ALS").trace.kind.tolist() == ["ALS"]


def test_with_no_rule_the_kinds_change_no_count():
    together = TODAY.groupby("station").ambulances.sum().to_dict()
    with_kinds, plain = (jaxloc.evaluate(load(), plan, queue=True) for plan in (TODAY, together))
    assert with_kinds.trace.response_seconds.equals(plain.trace.response_seconds)
    assert [work["ambulances"] for work in with_kinds.document["kinds"]] == [2, 2]


def test_what_ifs_and_districts_without_kinds_agree_with_the_plain_replay():
    plan = TODAY.assign(kind="ALS").groupby(["station", "kind"], as_index=False).sum()
    changes = {"what_if": ["calls@Hills=+50%", "service=+5"], "districts": 30}
    trace = jaxloc.evaluate(load(), plan.drop(columns="kind"), **changes).trace.sort_values(
        "time", kind="stable"
    )
    calls = CALLS.loc[trace.row].assign(time=trace.time.to_numpy())
    expected = replay_plainly(
        plan, 30, calls=calls.assign(service_minutes=calls.service_minutes + 5)
    )
    assert trace.response_seconds.fillna(0).tolist() == [each.response or 0 for each in expected]
