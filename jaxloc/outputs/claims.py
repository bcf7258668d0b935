"""Decides which of a result's figures are a forecast, and says why the others are not."""

from collections.abc import Iterator
from enum import Enum, auto

from msgspec.structs import replace

from jaxloc.outputs.blocks import Paragraph
from jaxloc.outputs.formatting import join_names
from jaxloc.results.contracts import ContractRow
from jaxloc.results.findings import Findings
from jaxloc.results.forecasts import Calibrated, Logged
from jaxloc.results.models import Checks

_MAX_SHARE_EXTRAPOLATED = 0.1

LIKELY_CAUSES = (
    "a first responder's stamp as the arrival, a wrong plan for today, "
    "or calls missing from the log"
)
_WHAT_TO_LOOK_INTO = (
    "Ask whether the time on scene is the ambulance's own, whether today's plan is where the "
    "ambulances stood on those days, and whether the log has every call that kept them busy. "
    "Calibrating again will not help until one of those is fixed."
)


class ForecastStatus(Enum):
    """The most serious reason why a result is not a forecast, or FORECAST if there is none."""

    UNCALIBRATED = auto()
    OTHER_RULES = auto()  # The model was checked under another dispatch policy.
    OTHER_PRIORITIES = auto()  # Many calls have a priority that the model does not know.
    FAILED = auto()
    FAR = auto()  # The model is far from the log on the days of this result.
    UNCHECKED = auto()
    ONLY_THE_SHARE_CHECKED = auto()  # The model file is of format 1.
    TOO_FEW_CALLS = auto()  # There were too few calls for a check to fail.
    FAR_CHANGE = auto()  # A what-if goes far from the days that it was fitted to.
    BEYOND = auto()  # Many trips are longer than those that it was fitted to.
    FORECAST = auto()


def get_status(found: Findings) -> ForecastStatus:
    model = found.calibrated
    if not model:
        return ForecastStatus.UNCALIBRATED
    if model.other_rules:
        return ForecastStatus.OTHER_RULES
    if model.unknown_priorities:
        return ForecastStatus.OTHER_PRIORITIES
    if model.checks and list_failed(model.checks):
        return ForecastStatus.FAILED
    if (logged := get_deciding_comparison(found)) and logged.far:
        return ForecastStatus.FAR
    if not model.held_out:
        return ForecastStatus.UNCHECKED
    if not model.checks:
        return ForecastStatus.ONLY_THE_SHARE_CHECKED
    if model.unjudged:
        return ForecastStatus.TOO_FEW_CALLS
    if model.far_change:
        return ForecastStatus.FAR_CHANGE
    if extrapolates(model):
        return ForecastStatus.BEYOND
    return ForecastStatus.FORECAST


def get_deciding_comparison(found: Findings) -> Logged | None:
    """Return the comparison with the log that decides the verdict: today's plan's, if known."""
    return (found.calibrated and found.calibrated.todays_fit) or found.logged


def gains_are_a_forecast(found: Findings) -> bool:
    """Whether gains are a forecast, which needs both the distance check and the load check.

    Any change of plan alters both how far away the ambulances are and how busy they are.
    """
    model = found.calibrated
    if model and model.checks and get_status(found) is ForecastStatus.FAILED:
        passed = model.checks.distance and model.checks.load and not model.unjudged
        return passed and not (extrapolates(model) or model.far_change)
    return get_status(found) is ForecastStatus.FORECAST


def build_gain_caveat(found: Findings) -> Iterator[Paragraph]:
    """Yield a note for a section of gains, since it may be read without the headline."""
    if not gains_are_a_forecast(found):
        text = "These differences are the model's, and not a forecast: see “How far to trust it”."
        yield Paragraph(text, style="note")


def build_move_up_caveat(found: Findings) -> str:
    """Return the caveat on move-ups. Their gain also depends on both distance and load."""
    unchecked = "real service's move-ups have been checked against this replay."
    if gains_are_a_forecast(found):
        return f"No {unchecked}"
    return f"The gain is not a forecast, and no {unchecked}"


def extrapolates(model: Calibrated) -> bool:
    """Whether many trips are longer than those that the model was fitted to."""
    return model.beyond > _MAX_SHARE_EXTRAPOLATED


def list_failed(checks: Checks) -> list[str]:
    passes = {"share": checks.share, "distance": checks.distance, "load": checks.load}
    passes["priority"] = checks.priority is not False
    return [name for name, passed in passes.items() if not passed]


def row_is_a_forecast(found: Findings, row: ContractRow) -> bool:
    """Whether a contract's row is one. A fault in another priority does not count against it."""
    if not (found.calibrated and found.calibrated.checks and row.logged and row.logged.matches):
        return False
    model = replace(found.calibrated, checks=replace(found.calibrated.checks, priority=None))
    return get_status(replace(found, calibrated=model)) is ForecastStatus.FORECAST


def list_causes(checks: Checks) -> str:
    if list_failed(checks) == ["priority"]:
        return (
            "ambulances diverted to more urgent calls, or a priority that is served in its own way"
        )
    return LIKELY_CAUSES


def advise_on_failure(checks: Checks) -> str:
    if list_failed(checks) == ["priority"]:
        return "A contract's row is still a forecast if the model matches the log for its calls."
    return _WHAT_TO_LOOK_INTO


def name_checks(checks: list[str]) -> str:
    """Return a phrase such as "the share and load checks"."""
    noun = "check" if len(checks) == 1 else "checks"
    return f"the {join_names(checks)} {noun}"


def describe_failed_claims(checks: Checks) -> str:
    """Return a clause that says what is not a forecast, given that some checks failed."""
    if checks.distance and checks.load and checks.share:
        return "the shares by priority are not a forecast, nor is a fleet that depends on them"
    if checks.distance and checks.load:
        return "the shares, and the fleet that a target takes, are not a forecast"
    if checks.load:
        gains = "the gain from moving ambulances or placing new ones"
    else:
        gains = "the gain from adding, removing, rostering or moving ambulances"
    if checks.share:
        return f"{gains} is not a forecast, nor is a fleet size or any share but today's"
    return f"{gains} is not a forecast, nor is a fleet size or any share"
