"""What a result may claim: which of its figures are a forecast, and if not, why not."""

from collections.abc import Iterator
from enum import Enum, auto

from jaxloc.outputs.blocks import Paragraph
from jaxloc.outputs.words import listed
from jaxloc.results.findings import Findings
from jaxloc.results.forecasts import Calibrated
from jaxloc.results.models import Checks

_MANY_BEYOND = 0.1

LIKELY_CAUSES = (
    "a first responder's stamp as the arrival, a wrong plan for today, "
    "or calls missing from the log"
)
WHAT_TO_LOOK_INTO = (
    "Ask whether the time on scene is the ambulance's own, whether today's plan is where the "
    "ambulances stood on those days, and whether the log has every call that kept them busy. "
    "Calibrating again will not help until one of those is fixed."
)


class Standing(Enum):
    """The gravest reason for doubt, or none."""

    UNCALIBRATED = auto()
    OTHER_RULES = auto()  # than those that the model was checked under
    FAILED = auto()
    FAR = auto()  # from the log, on the days of this result
    UNCHECKED = auto()
    ONLY_THE_SHARE_CHECKED = auto()  # a model of format 1
    TOO_FEW_CALLS = auto()  # for a check to fail
    BEYOND = auto()  # the trips that it was fitted to
    FORECAST = auto()


def standing(found: Findings) -> Standing:
    model = found.calibrated
    if not model:
        return Standing.UNCALIBRATED
    if model.other_rules:
        return Standing.OTHER_RULES
    if model.checks and failed(model.checks):
        return Standing.FAILED
    if found.logged and found.logged.far:
        return Standing.FAR
    if not model.held_out:
        return Standing.UNCHECKED
    if not model.checks:
        return Standing.ONLY_THE_SHARE_CHECKED
    if model.unjudged:
        return Standing.TOO_FEW_CALLS
    if goes_beyond_its_fit(model):
        return Standing.BEYOND
    return Standing.FORECAST


def gains_are_a_forecast(found: Findings) -> bool:
    """Any change of plan alters both how far help is and how busy, so it needs both checks."""
    model = found.calibrated
    if model and model.checks and standing(found) is Standing.FAILED:
        passed = model.checks.distance and model.checks.load and not model.unjudged
        return passed and not goes_beyond_its_fit(model)
    return standing(found) is Standing.FORECAST


def caveat_on_gains(found: Findings) -> Iterator[Paragraph]:
    """For a section of gains, which may be read without the headline."""
    if not gains_are_a_forecast(found):
        text = "These differences are the model's, and not a forecast: see “How far to trust it”."
        yield Paragraph(text, style="note")


def of_move_ups(found: Findings) -> str:
    """Their gain is from being nearer while others are busy, so it too needs both checks."""
    unchecked = "real service's move-ups have been checked against this replay."
    if gains_are_a_forecast(found):
        return f"No {unchecked}"
    return f"The gain is not a forecast, and no {unchecked}"


def goes_beyond_its_fit(model: Calibrated) -> bool:
    return model.beyond > _MANY_BEYOND


def failed(checks: Checks) -> list[str]:
    passes = {"share": checks.share, "distance": checks.distance, "load": checks.load}
    return [name for name, passed in passes.items() if not passed]


def named(checks: list[str]) -> str:
    """Such as "the share and load checks"."""
    noun = "check" if len(checks) == 1 else "checks"
    return f"the {listed(checks)} {noun}"


def what_is_no_forecast(checks: Checks) -> str:
    """A clause, for checks of which some failed."""
    if checks.distance and checks.load:
        return "the shares, and the fleet that a target takes, are not a forecast"
    if checks.load:
        gains = "the gain from moving ambulances or placing new ones"
    else:
        gains = "the gain from adding, removing, rostering or moving ambulances"
    if checks.share:
        return f"{gains} is not a forecast, nor is a fleet size or any share but today's"
    return f"{gains} is not a forecast, nor is a fleet size or any share"
