"""The steps of a fit, one at a time: in a whole fit, each can make up for another."""

import numpy as np
import pytest
from msgspec.structs import replace

import jaxloc
from experiments import known_city as known
from jaxloc.calibration.calibrator import Calibrator
from jaxloc.calibration.matching import Observations, match_model
from jaxloc.calibration.responders import infer_plan
from jaxloc.problem.policy import DispatchPolicy
from jaxloc.results.models import Curve
from jaxloc.scenarios.standards import DEFAULT_STANDARD

pytestmark = pytest.mark.filterwarnings("ignore:.*service times are missing")

CALLS, STATIONS = jaxloc.sample_city()
JANUARY = CALLS[CALLS.time < "2025-02"]
FEW = dict.fromkeys(["Market Square", "Old Town", "University", "Lighthouse", "Reservoir"], 1)
AMPLE = dict.fromkeys(FEW, 6)
QUEUE = DispatchPolicy(True, "road")
NO_QUEUE = DispatchPolicy(False, "home")


def make_calibrator(plan, candidates, calls=JANUARY, **service):
    log = jaxloc.load(known.KnownService(calls, STATIONS, **service).log(plan), STATIONS)
    today = log.slots.checked([plan.get(station, 0) for station in STATIONS.station])
    return Calibrator(log, today, None, DEFAULT_STANDARD, "call", candidates)


def test_a_flattened_curve_gets_its_slope_back():
    calibrator = make_calibrator(AMPLE, [NO_QUEUE], second_nearest=0)
    model, _ = calibrator.fit()
    flattened = replace(model, curve=Curve(160, model.curve.root / 2, model.curve.linear / 2))
    observed = Observations(
        calibrator.log, calibrator.plan, None, DEFAULT_STANDARD, calibrator.trips
    )
    corrected, _ = match_model(observed, flattened, [NO_QUEUE])

    pace = 1 + corrected.pace.by_priority["1"]
    rise = pace * (corrected.curve.root * (np.sqrt(6) - 1) + corrected.curve.linear * 5)
    assert rise == pytest.approx(known.drive_seconds(6) - known.drive_seconds(1), rel=0.1)


def test_a_replay_of_a_swamped_service_has_the_logged_middle_responses():
    plan = FEW | {"Market Square": 2}
    calibrator = make_calibrator(plan, [QUEUE])
    model, _ = calibrator.fit()
    log = calibrator.log.calibrated(model)
    minutes = np.nanquantile(calibrator.log.calls.response, [0.4, 0.5, 0.6]) / 60
    found = [jaxloc.evaluate(log, plan, standard=each).document["logged"] for each in minutes]
    assert np.mean([each["predicted"] for each in found]) == pytest.approx(0.5, abs=0.005)


def test_no_queue_is_likeliest_where_the_busiest_moments_lack_responses():
    calibrator = make_calibrator(FEW, [QUEUE, NO_QUEUE], JANUARY[:700], queue=False)
    assert [rules.queue for rules in calibrator.fit()[1]] == [False, True]


def test_a_fit_never_sees_the_days_that_it_is_checked_on():
    calibrator = make_calibrator(AMPLE, [NO_QUEUE], JANUARY[:280])
    arrived = ~np.isnan(calibrator.log.calls.response)
    parts = calibrator.fit_folds(NO_QUEUE)
    assert len(parts) == 4
    for model, days in parts:
        assert model.evidence.calls == (arrived & ~np.isin(calibrator.log.calls.day, days)).sum()


def test_waits_that_a_first_responder_hides_are_not_read_as_more_ambulances():
    # With one priority, so that no waiting call overtakes another.
    service = known.KnownService(JANUARY[:700], STATIONS, first_responder=True)
    service.noise.is_urgent[:] = True
    log = jaxloc.load(service.log(FEW), STATIONS)
    plan = infer_plan(log, log.instance(unbroken=True))
    assert {station: count for station, count in plan.named().items() if count} == FEW
