"""One plan, call by call: who was sent, how long it took, and what became of the call."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from jaxloc.problem.arrays import Bools, Floats, Ints, next_power_of_two, split_into_blocks
from jaxloc.problem.instance import Instance
from jaxloc.problem.plans import MAX_FLEET, Plan
from jaxloc.problem.policy import DispatchPolicy
from jaxloc.problem.shifts import WEEK
from jaxloc.problem.travel import UNREACHABLE, Driving
from jaxloc.simulation.event_loop import run_event_loop
from jaxloc.simulation.positions import NO_DRIVING, Locations
from jaxloc.simulation.queue import Queue
from jaxloc.simulation.state import (
    AMBULANCE,
    DISPATCH,
    DOES_NOT_WAIT,
    NEVER,
    NOBODY,
    Calls,
    Posts,
    State,
)

_CELLS_IN_A_BLOCK = 2**17
_DEFAULT_POLICY = DispatchPolicy()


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
    nearest: Ints  # the response from the nearest station with someone on duty, busy or not


def dispatch(
    instance: Instance,
    plan: Plan,
    policy: DispatchPolicy = _DEFAULT_POLICY,
    locations: Locations | None = None,
) -> Dispatches:
    """Simulate a single plan. Every replay of one plan goes through here.

    A queue serves the most urgent call first, and then the oldest. Dispatching from the road needs
    `locations`. Only a plan with posts has move-ups.
    """
    state = _build_state(instance, plan, policy, locations)
    staffed = plan.staffed
    nearest = np.full(instance.n_calls, UNREACHABLE)
    waiting = np.zeros(0, np.int64)
    first = 0
    # The travel times of all the calls might not fit in memory, so they come in blocks.
    # Plans of about one size get the same blocks, so that their times can be remembered.
    length = max(1, _CELLS_IN_A_BLOCK // next_power_of_two(len(staffed)))
    while first < instance.n_calls and len(staffed):
        end = min(instance.n_calls, first + max(length, len(waiting)))
        calls = np.append(waiting, np.arange(first, end))
        state = _load_travel_times(state, instance, calls, staffed)
        nearest[calls] = _nearest_on_duty(state.response, instance.shift_masks(calls), plan)
        state.calls.urgency[calls[nearest[calls] == UNREACHABLE]] = DOES_NOT_WAIT
        run_event_loop(state, first, end)
        is_unserved = state.done["station"][calls] == NOBODY
        waiting = calls[is_unserved & (state.calls.urgency[calls] != DOES_NOT_WAIT)]
        first = end

    columns = {name: state.done[name].copy() for name in DISPATCH.names or ()}
    columns["station"] = np.append(staffed, NOBODY)[columns["station"]]
    return Dispatches(**columns, nearest=nearest)


class RepeatedReplay:
    """Replays one plan many times with different lists of posts. It keeps all the travel times."""

    def __init__(
        self, instance: Instance, plan: Plan, policy: DispatchPolicy, locations: Locations | None
    ) -> None:
        self._instance = instance
        self._plan = plan
        self._policy = policy
        state = _build_state(instance, plan, policy, locations)
        self._state = _load_travel_times(state, instance, np.arange(instance.n_calls), plan.staffed)
        self._state.calls.urgency[self._state.response.min(1) == UNREACHABLE] = DOES_NOT_WAIT

    def covered(self, posts: Ints) -> float:
        """Return the weighted covered calls under these posts. This is thread-safe."""
        state = self._state._replace(
            posts=_build_posts(replace(self._plan, posts=posts), self._policy),
            queue=Queue.empty(self._instance.n_calls),
            fleet=self._state.fleet.copy(),
            done=_allocate_dispatches(self._instance.n_calls),
        )
        run_event_loop(state, 0, self._instance.n_calls)
        return float(
            self._instance.call_weights()[self._instance.in_time(state.done["response"])].sum()
        )


def _build_state(
    instance: Instance, plan: Plan, policy: DispatchPolicy, locations: Locations | None
) -> State:
    """Build the loop's initial state, without the travel times."""
    count = instance.n_calls
    driving = NO_DRIVING
    scene: Floats = np.zeros((0, 3))
    clearing = scene
    if locations:
        assert isinstance(instance.travel, Driving)
        driving = locations.driving(instance.travel, plan.staffed)
        scene, clearing = locations.scenes_and_clearings(instance.travel, instance.place)
    calls = Calls(
        arrival=instance.arrival.astype(np.int64),
        time_of_week=np.zeros(count, np.int64),
        opens=np.zeros(count, bool),
        urgency=np.full(count, 0 if policy.queue else DOES_NOT_WAIT),
        stay=np.zeros(count, np.int64),
        row=np.zeros(count, np.int64),
        scene=scene,
        clearing=clearing,
    )
    calls.opens[instance.starts[:-1]] = True
    if policy.queue and instance.urgency is not None:
        calls.urgency[:] = instance.urgency

    edges = np.array([0, WEEK])
    masks: Ints = np.ones(1, np.int64)
    if instance.time_of_week is not None:
        calls.time_of_week[:] = instance.time_of_week
        edges = np.append(instance.shifts.edges, WEEK)
        masks = instance.shifts.masks

    no_times = np.zeros((0, 0), np.int32)
    fleet = _build_fleet(
        plan, most_needed=instance.lengths.max() if plan.posts is None else MAX_FLEET
    )
    return State(
        calls=calls,
        response=no_times,
        cost=no_times,
        back=no_times,
        edges=edges,
        masks=masks,
        free_on_the_road=bool(locations),
        driving=driving,
        posts=_build_posts(plan, policy),
        queue=Queue.empty(count),
        fleet=fleet,
        done=_allocate_dispatches(count),
    )


def _allocate_dispatches(calls: int) -> np.ndarray:
    done = np.zeros(calls, DISPATCH)
    done["station"] = NOBODY
    done["response"] = UNREACHABLE
    return done


def _build_posts(plan: Plan, policy: DispatchPolicy) -> Posts:
    if plan.posts is None or policy.move_ups is None:
        return Posts(np.zeros((0, 0), np.int64), 0, np.zeros(0, np.int64))
    staffed = plan.staffed
    # As wide as the fleet, since with no route to a vacant post a station can have too many.
    rank = np.full((len(staffed), len(plan.posts) + 1), NEVER)
    for column, station in enumerate(staffed):
        own = np.flatnonzero(plan.posts == station)
        rank[column, : len(own)] = own
    return Posts(rank, round(60 * policy.move_ups), np.zeros(len(staffed), np.int64))


def _build_fleet(plan: Plan, most_needed: int) -> np.ndarray:
    slots = plan.slots
    slot = np.repeat(np.arange(len(slots)), np.minimum(plan.counts, most_needed))
    fleet = np.zeros(len(slot), AMBULANCE)
    fleet["base"] = np.searchsorted(plan.staffed, slots.station[slot])
    fleet["shift"] = slots.shift[slot]
    return fleet


def _load_travel_times(state: State, instance: Instance, calls: Ints, staffed: Ints) -> State:
    response = np.zeros((len(calls), len(staffed)), np.int32)
    back = np.zeros_like(response)
    # A swamped fleet's queue can be long, and working out a time takes far more room than it.
    for block in split_into_blocks(len(calls), len(staffed), _CELLS_IN_A_BLOCK):
        some = calls[block]
        legs = instance.travel.legs(instance.place[some], staffed)
        response[block] = legs.response
        back[block] = legs.back
        state.calls.stay[some] = legs.onward.astype(np.int64) + instance.service[some]
    state.calls.row[calls] = np.arange(len(calls))
    cost = instance.dispatch_order.cost(response)
    return state._replace(response=response, cost=cost, back=back)


def _nearest_on_duty(response: Ints, shift_mask: Ints, plan: Plan) -> Ints:
    """Return each call's response from the nearest station that has a crew on duty.

    If no such station can reach the call, use the nearest staffed station.
    """
    nearest = response.min(1)
    if len(plan.slots.shifts) == 1:
        return nearest
    on_duty = response.min(
        1, where=plan.has_crew_on_duty(shift_mask)[:, plan.staffed], initial=UNREACHABLE
    )
    return np.where(on_duty < UNREACHABLE, on_duty, nearest)


def trace(instance: Instance, plan: ArrayLike, *, queue: bool = False) -> pd.DataFrame:
    """Replay one plan. There is a row for each call, in the order of the input.

    The columns are `scenario`, `station` (the id), `response` (seconds) and `outcome` (covered,
    late or lost). A lost call has no station and no response. With `queue`, a call that finds no
    ambulance waits, and the wait is part of its response. The shortest standard goes first.
    """
    done = dispatch(instance, instance.slots.checked(plan), DispatchPolicy(bool(queue)))
    return build_trace_table(instance, done, instance.in_time(done.response))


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
    return table.sort_index()
