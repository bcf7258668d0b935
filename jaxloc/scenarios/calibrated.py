"""Applying a calibrated model to travel times, response noise and service times."""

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
    """Return the band of hours that each local time falls in."""
    return local % DAY // (3600 * HOURS_IN_A_BAND)


def to_curve_units(travel: Driving) -> Driving:
    """Rescale travel so that its `drive`, in minutes, is the curve's x (km for straight lines)."""
    plain = replace(travel, pace=None)
    if not isinstance(plain, StraightLines):
        return plain
    if hospitals := plain.hospitals:
        scale = 60 / plain.seconds_per_km
        hospitals = replace(hospitals, there=hospitals.there * scale, home=hospitals.home * scale)
    return replace(plain, seconds_per_km=60.0, hospitals=hospitals)


def apply_curve(model: ServiceModel, travel: Driving) -> Driving:
    """Return `travel` with the model's delay and its curve of time against distance."""
    delay = model.usual_before_travel
    curve = model.curve
    # If turnout is not a separate stage, it is most of the fixed term. The way back has none.
    fixed_per_drive = curve.fixed if "turnout" in model.stages else 0.0
    return replace(
        to_curve_units(travel),
        delay=round(delay + (curve.fixed - fixed_per_drive)),
        pace=(fixed_per_drive, curve.root, curve.linear),
    )


def build_noise(
    model: ServiceModel, priorities: Sequence[str | None], promised: Sequence[float], kind: Ints
) -> ResponseNoise:
    """Build the response noise for each kind of call.

    A call's `kind` is the index of its priority times BANDS, plus its band.
    """
    spread = model.spread
    stages = model.stages_before_travel
    fixed = model.usual_before_travel + model.curve.fixed
    offsets, factors = [], []
    for priority in priorities:
        errors = np.array(spread.by_priority.get(priority or "", spread.errors))
        errors = np.interp(np.linspace(0, 1, QUANTILES), np.linspace(0, 1, len(errors)), errors)
        for band in range(BANDS):
            later = sum(
                _extra_seconds(s, priority, band) for s in (*stages, model.stages["travel"])
            )
            pace = model.pace.at(priority, band)
            offsets.append(later - (pace - 1) * fixed + errors * (1 - spread.growth))
            factors.append(np.maximum(0.05, pace + errors * spread.growth / spread.typical))
    return ResponseNoise(kind, np.array(offsets), np.array(factors), np.repeat(promised, BANDS))


def mean_service_times(model: ServiceModel, priorities: Sequence[str | None]) -> Floats | None:
    """Return the mean seconds at the scene and the hospital [kind], or None if not logged."""
    stages = [model.stages[name] for name in ("scene", "hospital") if name in model.stages]
    return sum(_seconds_by_kind(stage, priorities) for stage in stages) if stages else None  # type: ignore[return-value]


def extra_turnaround(
    model: ServiceModel, priorities: Sequence[str | None], noise: ResponseNoise
) -> Floats:
    """Return the seconds to add to a turnaround [kind].

    A slow response keeps the ambulance busy for longer, but call handling does not.
    """
    extra = (noise.offset + (noise.factor - 1) * model.spread.typical).mean(1)
    if model.clock == "call" and "handling" in model.stages:
        extra -= _seconds_by_kind(model.stages["handling"], priorities)
    return extra + model.held_longer


def _extra_seconds(stage: Effects, priority: str | None, band: int) -> float:
    return stage.at(priority, band) - stage.usual


def _seconds_by_kind(stage: Effects, priorities: Sequence[str | None]) -> Floats:
    return np.array([stage.at(priority, band) for priority in priorities for band in range(BANDS)])
