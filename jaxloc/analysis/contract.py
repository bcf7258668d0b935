"""How a plan does on each row of the contract, and whether a model can be trusted for that row."""

import numpy as np

from jaxloc.analysis.coverage import estimate_model_error
from jaxloc.analysis.intervals import (
    NO_MODEL_ERROR,
    ModelError,
    count_by_day,
    ratio_interval,
    share_interval,
)
from jaxloc.analysis.log_comparison import predict_as_logged
from jaxloc.analysis.log_summary import find_fastest_responses
from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.contract import Target
from jaxloc.problem.standards import in_time
from jaxloc.replay.period import Period
from jaxloc.replay.replay import Replay
from jaxloc.replay.scorecard import ROUNDING
from jaxloc.results.contracts import ContractRow, Month, RowAsLogged, Standing

_LEAST_CALLS_TO_COMPARE = 30
# A model may be off by the first, or by as much as the second if chance explains that.
_TOLERANCES = (0.03, 0.05)  # as a share of the calls, or of the logged mean


def list_rows(period: Period, with_ceilings: bool = True) -> list[ContractRow]:
    """List the contract's rows, with all that needs no plan."""
    scorecard, instance = period.scorecard, period.instance
    ceilings = scorecard.values(find_fastest_responses(instance)) if with_ceilings else None
    logged = period.log.logged_response()[instance.row]
    rows = []
    for at, target in enumerate(scorecard.targets):
        these = scorecard.select(at)
        row = ContractRow(
            zone=target.zone,
            priority=target.priority,
            minutes=target.minutes,
            target="mean" if target.share is None else target.share,
            calls=int(these.sum()),
            value=None,
            met=None,
            ceiling=float(ceilings[at]) if ceilings is not None and these.any() else None,
        )
        if not period.log.what_if and (known := these & ~np.isnan(logged)).any():
            value = _measure_logged(period, target)[known].mean()
            row.logged = RowAsLogged(int(known.sum()), float(value))
        rows.append(row)
    return rows


def judge_rows(replay: Replay, today: Replay | None, with_ceilings: bool) -> list[ContractRow]:
    rows = list_rows(replay.period, with_ceilings)
    for row, standing in zip(rows, _judge(replay), strict=True):
        for name in Standing.__struct_fields__:
            setattr(row, name, getattr(standing, name))
    if today:
        for row, standing in zip(rows, _judge(today), strict=True):
            row.today = standing
    return rows


def compare_rows_with_log(rows: list[ContractRow], today: Replay) -> None:
    """Note for each row whether the model, given today's plan, matches the log for its calls."""
    scorecard, noise = today.period.scorecard, today.instance.noise
    assert noise
    expected = today.dispatches.response - today.dispatches.wait
    minutes = np.where(today.lost, np.nan, today.wait_on_the_clock + noise.mean(expected)) / 60
    pairs = [
        (
            minutes if each.is_mean else predict_as_logged(today, each.seconds),
            _measure_logged(today.period, each),
        )
        for each in scorecard.measures
    ]
    for at, row in enumerate(rows):
        predicted, logged = pairs[scorecard.measure[at]]
        errors = (predicted - logged)[scorecard.select(at)]
        errors = errors[~np.isnan(errors)]
        if row.logged and len(errors) >= _LEAST_CALLS_TO_COMPARE:
            scale = row.logged.value if row.target == "mean" else 1.0
            by_chance = 2 * errors.std() / np.sqrt(len(errors))
            allowed = np.clip(by_chance, *np.multiply(_TOLERANCES, scale))
            row.logged.predicted = row.logged.value + float(errors.mean())
            row.logged.matches = bool(abs(errors.mean()) <= allowed)


def _measure_logged(period: Period, target: Target) -> Floats:
    """Return what each logged response adds to the target's value, or NaN if there is none."""
    seconds = period.log.logged_response()[period.instance.row]
    if target.is_mean:
        return seconds / 60
    is_in_time = in_time(seconds, period.instance.within(target.seconds).promised())
    return np.where(np.isnan(seconds), np.nan, is_in_time)


def _judge(replay: Replay) -> list[Standing]:
    scorecard, done = replay.period.scorecard, replay.dispatches
    measured = list(scorecard.measure_calls(done.response, done.wait))
    day, is_lost = replay.day, replay.lost
    month = day.astype("datetime64[D]").astype("datetime64[M]")
    standings = []
    for at, target in enumerate(scorecard.targets):
        calls = np.flatnonzero(scorecard.select(at))
        if not len(calls):
            standings.append(Standing(value=None, met=True))
            continue
        values, weights = (
            measured[scorecard.measure[at]][calls],
            scorecard.weight[scorecard.cell[calls], at],
        )
        value = float(np.average(values, weights=weights))
        months = []
        for each in np.unique(month[calls]):
            own = month[calls] == each
            monthly = float(np.average(values[own], weights=weights[own]))
            months.append(Month(str(each), monthly, _is_met(target, monthly)))
        standings.append(
            Standing(
                value=value,
                met=_is_met(target, value),
                interval=None if np.ptp(weights) else _find_interval(replay, target, calls, values),
                months=months,
                lost=int(is_lost[calls].sum()),
            )
        )
    return standings


def _is_met(target: Target, value: float) -> bool:
    if target.share is None:
        return 1 - value / (target.minutes or 1) + ROUNDING >= 0
    return value - target.share + ROUNDING >= 0


def _find_interval(
    replay: Replay, target: Target, calls: Ints, values: Floats
) -> list[float] | None:
    by_day = count_by_day(replay.day[calls], values)
    if not target.is_mean:
        return share_interval(*by_day, estimate_model_error(replay, values, calls, target.seconds))
    error = NO_MODEL_ERROR
    if model := replay.log.model:
        fit, reached = model.evidence, calls[~replay.lost[calls]]
        noise = np.square(replay.drawn_minutes[reached] - replay.minutes[reached]).sum() / len(
            calls
        )
        of_days = (fit.day_spread / 60) ** 2 * (1 / len(by_day[0]) + 1 / fit.days)
        error = ModelError(float(noise * (1 / len(calls) + 1 / fit.calls) + of_days), fit.days)
    return ratio_interval(*by_day, model_error=error, most=np.inf)
