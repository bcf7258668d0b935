"""A calibrated model, as the travel times, the scatter and the service times of calls."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.noise import ResponseNoise
from jaxloc.problem.travel import Driving, StraightLines
from jaxloc.results.models import BANDS, HOURS_IN_A_BAND, Effects, ServiceModel
from jaxloc.scenarios.dates import DAY

QUANTILES = 200


def band_of(local: Ints) -> Ints:
    return local % DAY // (3600 * HOURS_IN_A_BAND)


def measuring(travel: Driving) -> Driving:
    """Travel whose `drive`, in minutes, is the curve's x: so for straight lines, km."""
    plain = replace(travel, pace=None)
    if not isinstance(plain, StraightLines):
        return plain
    if hospitals := plain.hospitals:
        scale = 60 / plain.seconds_per_km
        hospitals = replace(hospitals, there=hospitals.there * scale, home=hospitals.home * scale)
    return replace(plain, seconds_per_km=60.0, hospitals=hospitals)


def travel_of(model: ServiceModel, travel: Driving) -> Driving:
    delay = model.usual_before_travel
    curve = model.curve
    # With no turnout apart, the fixed cost is mostly that, and is not spent on the way back.
    fixed_of_a_drive = curve.fixed if "turnout" in model.stages else 0.0
    return replace(
        measuring(travel),
        delay=round(delay + (curve.fixed - fixed_of_a_drive)),
        pace=(fixed_of_a_drive, curve.root, curve.linear),
    )


def build_noise(
    model: ServiceModel, priorities: Sequence[str | None], promised: Sequence[float], kind: Ints
) -> ResponseNoise:
    """A call's `kind` is the position of its priority times BANDS, plus its band."""
    spread = model.spread
    stages = model.stages_before_travel
    fixed = model.usual_before_travel + model.curve.fixed
    offsets, factors = [], []
    for priority in priorities:
        errors = np.array(spread.by_priority.get(priority or "", spread.errors))
        errors = np.interp(np.linspace(0, 1, QUANTILES), np.linspace(0, 1, len(errors)), errors)
        for band in range(BANDS):
            later = sum(_beyond_usual(s, priority, band) for s in (*stages, model.stages["travel"]))
            pace = model.pace.at(priority, band)
            offsets.append(later - (pace - 1) * fixed + errors * (1 - spread.growth))
            factors.append(np.maximum(0.05, pace + errors * spread.growth / spread.typical))
    return ResponseNoise(kind, np.array(offsets), np.array(factors), np.repeat(promised, BANDS))


def service_of(model: ServiceModel, priorities: Sequence[str | None]) -> Floats | None:
    """[kind]: mean seconds at the scene and the hospital; None if the log had no such times."""
    stages = [model.stages[name] for name in ("scene", "hospital") if name in model.stages]
    return sum(_by_kind(stage, priorities) for stage in stages) if stages else None  # type: ignore[return-value]


def extra_turnaround(
    model: ServiceModel, priorities: Sequence[str | None], noise: ResponseNoise
) -> Floats:
    """[kind]: a slow response holds the ambulance longer, and call handling does not hold it."""
    extra = (noise.offset + (noise.factor - 1) * model.spread.typical).mean(1)
    if model.clock == "call" and "handling" in model.stages:
        extra -= _by_kind(model.stages["handling"], priorities)
    return extra + model.held_longer


def _beyond_usual(stage: Effects, priority: str | None, band: int) -> float:
    return stage.at(priority, band) - stage.usual


def _by_kind(stage: Effects, priorities: Sequence[str | None]) -> Floats:
    return np.array([stage.at(priority, band) for priority in priorities for band in range(BANDS)])
