"""One plan, call by call: who was sent, how long it took, and what became of the call."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from jaxloc.problem.arrays import Bools, Ints
from jaxloc.problem.instance import Instance
from jaxloc.problem.plans import Plan
from jaxloc.problem.policy import DispatchPolicy
from jaxloc.simulation.simulator import Simulator
from jaxloc.simulation.state import DISPATCH, NOBODY


class Dispatches(NamedTuple):
    """What happened to each call, in the instance's order."""

    station: Ints  # the ambulance's own; NOBODY if the call was lost
    response: Ints  # UNREACHABLE if the call was lost
    wait: Ints  # in the queue; part of the response
    turnaround: Ints  # until the ambulance can be sent again
    away: Ints  # until it is home, or is sent again on its way there
    shift: Ints
    on_the_road: Ints  # 1 if it was sent on its way
    driving: Ints  # of free ambulances, on drives that began with this call or before the next
    move_ups: Ints
    kind: Ints


def dispatch(simulator: Simulator, plan: Plan) -> Dispatches:
    records = simulator.run(plan)
    columns = {name: records[name].copy() for name in DISPATCH.names or ()}
    columns["station"], kind = np.divmod(columns["station"], plan.slots.n_kinds)
    return Dispatches(**columns, kind=kind)


def trace(instance: Instance, plan: ArrayLike, *, queue: bool = False) -> pd.DataFrame:
    """Replay one plan. There is a row for each call, in the order of the input.

    The columns are `scenario`, `station` (the id), `response` (seconds) and `outcome` (covered,
    late or lost). A lost call has no station and no response. With `queue`, a call that finds no
    ambulance waits, and the wait is part of its response. The shortest standard goes first.
    If the instance has a `reward`, so does the table.
    """
    checked = instance.slots.checked(plan)
    done = dispatch(Simulator(instance, DispatchPolicy(bool(queue))), checked)
    table = build_trace_table(instance, done, instance.in_time(done.response))
    if instance.reward:
        table["reward"] = pd.Series(read_rewards(instance, done), instance.row)
    return table


def read_rewards(instance: Instance, done: Dispatches) -> Ints:
    reward = instance.reward
    assert reward
    level = done.response if reward.levels is None else reward.levels[instance.place, done.station]
    return np.where(done.station == NOBODY, 0, reward.read(level))


def build_trace_table(instance: Instance, done: Dispatches, covered: Bools) -> pd.DataFrame:
    lost = done.station == NOBODY
    outcome = np.select([covered, ~lost], [0, 1], 2)
    table = pd.DataFrame(
        {
            "scenario": np.repeat(instance.labels, instance.lengths),
            "station": pd.Categorical.from_codes(done.station, list(instance.stations)),
            "response": pd.arrays.IntegerArray(done.response.astype(np.int64), lost),
            "outcome": pd.Categorical.from_codes(outcome, ["covered", "late", "lost"]),
        },
        index=pd.Index(instance.row, name="call"),
    )
    if instance.shifts.are_named:
        table["shift"] = pd.Categorical.from_codes(
            np.where(lost, -1, done.shift), instance.shifts.names
        )
    if kinds := instance.slots.kinds:
        table["kind"] = pd.Categorical.from_codes(np.where(lost, -1, done.kind), kinds)
    return table.sort_index(kind="stable")
