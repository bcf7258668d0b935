"""Simulating any plan on one instance. What does not depend on the plan is prepared once."""

from collections.abc import Callable

import numpy as np

from jaxloc.cores import cores
from jaxloc.numba_cache import compile_ahead
from jaxloc.problem.arrays import Ints, count_earlier, split_into_blocks
from jaxloc.problem.instance import Instance
from jaxloc.problem.plans import MAX_FLEET, Plan
from jaxloc.problem.policy import DispatchPolicy
from jaxloc.problem.shifts import WEEK
from jaxloc.problem.travel import UNREACHABLE, Driving
from jaxloc.simulation import travel_table
from jaxloc.simulation.event_loop import run_event_loop, run_loop_from_stations
from jaxloc.simulation.positions import NO_DRIVING, Locations
from jaxloc.simulation.queue import Queue, call_of
from jaxloc.simulation.state import (
    BASE,
    CALL,
    DISPATCH,
    DOES_NOT_WAIT,
    FLEET_ROWS,
    POST,
    SHIFT,
    SHIFT_BIT,
    UNRANKED,
    Posts,
    State,
)
from jaxloc.simulation.travel_table import TravelTable

_PAPERS_POLICY = DispatchPolicy()
_BLOCKS_IN_A_FULL_TABLE = 16


class Simulator:
    """Every replay of one plan goes through here. Threads may run plans at the same time.

    A queue serves the most urgent call first, and then the oldest. Dispatching from the road needs
    `locations`. Only a plan with posts has move-ups. The `table` must have the instance's places.
    To the loop and the table, each pool is a station.
    """

    def __init__(
        self,
        instance: Instance,
        policy: DispatchPolicy = _PAPERS_POLICY,
        locations: Locations | None = None,
        table: TravelTable | None = None,
    ) -> None:
        self.instance = instance
        self.policy = policy
        self.table = table or TravelTable(instance)
        self._free_on_the_road = locations is not None
        self._driving = NO_DRIVING
        self._calls = _build_calls(instance, policy, self.table)
        if locations:
            assert isinstance(instance.travel, Driving)
            self._driving = locations.driving(instance.travel, instance.slots.n_kinds)
            positions = locations.scenes_and_clearings(instance.travel, instance.place)
            self._calls["scene"], self._calls["clearing"] = positions
        self._turns = np.arange(instance.n_stations)[None]  # [rule, pool]
        if instance.pools:
            self._turns = instance.pools.list_turns().argsort(1)
        self._edges: Ints = np.array([0, WEEK])
        self._masks: Ints = np.ones(1, np.int64)
        if instance.time_of_week is not None:
            self._edges = np.append(instance.shifts.edges, WEEK)
            self._masks = instance.shifts.masks
        # More ambulances in one slot than a scenario has calls would never be sent.
        self._most_needed = int(instance.lengths.max())

    def run(self, plan: Plan, calls: slice = slice(None)) -> np.ndarray:
        """Return a DISPATCH record for each of these calls. All are free for the first one."""
        plan = plan.by_pool
        staffed = plan.staffed
        fits = self.table.has_room_for(len(staffed))
        own = self._calls[calls]
        most = self._most_needed if plan.posts is None else MAX_FLEET
        fleet = _build_fleet(plan, most, self._turns)
        state = State(
            calls=own,
            times=self.table.load(staffed if fits else staffed[:0]),
            edges=self._edges,
            masks=self._masks,
            free_on_the_road=self._free_on_the_road,
            driving=self._driving,
            posts=_build_posts(plan, self.policy),
            queue=Queue.empty(len(own)),
            fleet=fleet,
            origin=np.empty((fleet.shape[1], 3)),
            done=np.empty(len(own), DISPATCH),
        )
        is_on_the_move = self._free_on_the_road or len(state.posts.ranked)
        loop = run_event_loop if is_on_the_move else run_loop_from_stations
        if fits:
            loop(state, 0, len(own))
        else:
            self._run_in_blocks(loop, state, staffed, calls.start or 0)
        return state.done

    def prepare(self, plans: list[Plan]) -> None:
        """Add all the missing stations to the table at once, since each addition copies it."""
        staffed = np.unique(np.concatenate([plan.by_pool.staffed for plan in plans]))
        if self.table.has_room_for(len(staffed)):
            self.table.load(staffed)

    def find_nearest(self, plan: Plan, calls: Ints) -> Ints:
        """Return these calls' responses from the nearest station with a crew on duty, busy or not.

        If no such station can reach the call, use the nearest staffed station.
        """
        instance, plan = self.instance.by_pool, plan.by_pool
        staffed = plan.staffed
        nearest = np.zeros(len(calls), np.int64)
        for block in split_into_blocks(len(calls), len(staffed), 2**17):
            own = self._calls[calls[block]]
            if self.table.has_room_for(len(staffed)):
                times = self.table.load(staffed)
                response = times.response[own["row"]][:, times.column[staffed]]
            else:
                response, _ = instance.travel.times(instance.place[calls[block]], staffed)
            nearest[block] = response.min(1)
            if plan.slots.shifts.are_named:
                has_crew = plan.has_crew_on_duty(own["on_duty"])[:, staffed]
                on_duty = response.min(1, where=has_crew, initial=UNREACHABLE)
                nearest[block] = np.where(on_duty < UNREACHABLE, on_duty, nearest[block])
        return nearest

    def _run_in_blocks(self, loop: Callable, state: State, staffed: Ints, offset: int) -> None:
        """Run the loop when the times of all the places do not fit in memory together."""
        count = len(state.done)
        state = state._replace(calls=state.calls.copy())
        length = max(1, travel_table.MAX_CELLS // (_BLOCKS_IN_A_FULL_TABLE * len(staffed)))
        first = 0
        while first < count:
            waiting = call_of.py_func(state.queue.keys[: state.queue.length[0]])
            end = min(count, first + max(length, len(waiting)))
            calls = np.append(waiting, np.arange(first, end))
            table = TravelTable(self.instance, offset + calls)
            state.calls["row"][calls] = table.find_rows(self.instance.by_pool.place[offset + calls])
            loop(state._replace(times=table.load(staffed)), first, end)
            first = end


def compile_in_the_background(policy: DispatchPolicy) -> None:
    """On a first run, have the event loop compiled while the search compiles its kernel."""
    if cores() > 1 and policy.free_at == "road":
        compile_ahead(run_event_loop, replay_a_call_on_the_move)
    elif cores() > 1:
        compile_ahead(run_loop_from_stations, replay_a_call)


def replay_a_call(posts: Ints | None = None) -> None:
    instance = Instance.from_arrays([0], [[1]], [[1]], [0], standard=1)
    plan = Plan(instance.slots, np.ones(1, np.int64), posts)
    Simulator(instance, DispatchPolicy(False, "road", move_ups=1)).run(plan)


def replay_a_call_on_the_move() -> None:
    replay_a_call(posts=np.zeros(1, np.int64))


def _build_calls(instance: Instance, policy: DispatchPolicy, table: TravelTable) -> np.ndarray:
    calls = np.zeros(instance.n_calls, CALL)
    calls["arrival"] = instance.arrival
    calls["stay"] = instance.travel.onward(instance.place).astype(np.int64) + instance.service
    calls["on_duty"] = instance.shift_masks()
    calls["row"] = table.find_rows(instance.by_pool.place)
    rule = instance.pools.cases.rule[instance.case] if instance.pools else 0
    calls["turns"] = FLEET_ROWS + 2 * rule
    calls["opens"][instance.starts[:-1]] = True
    if instance.time_of_week is not None:
        calls["time_of_week"] = instance.time_of_week
        calls["clocks_change_at"], calls["clocks_change_by"] = instance.find_next_clock_change()
    if not policy.queue:
        calls["urgency"] = DOES_NOT_WAIT
    elif instance.urgency is not None:
        calls["urgency"] = instance.urgency
    return calls


def _build_fleet(plan: Plan, most_needed: int, turns: Ints) -> np.ndarray:
    slots = plan.slots
    slot = np.repeat(np.arange(len(slots)), np.minimum(plan.counts, most_needed))
    fleet = np.zeros((FLEET_ROWS + 2 * len(turns), len(slot)), np.int64)
    fleet[BASE], fleet[SHIFT] = slots.station[slot], slots.shift[slot]
    fleet[SHIFT_BIT] = 1 << fleet[SHIFT]
    fleet[FLEET_ROWS + 1 :: 2] = turns[:, fleet[BASE]].argsort(1, kind="stable")
    fleet[FLEET_ROWS::2] = fleet[FLEET_ROWS + 1 :: 2].argsort(1)
    return fleet


def _build_posts(plan: Plan, policy: DispatchPolicy) -> Posts:
    n_stations = len(plan.slots.stations)
    held = np.zeros(n_stations + 1, np.int64)
    if plan.posts is None or policy.move_ups is None:
        return Posts(np.zeros(0, POST), np.zeros((0, 0), np.int32), 0, held)
    ranked = np.zeros(len(plan.posts), POST)
    ranked["station"], ranked["nth"] = plan.posts, count_earlier(plan.posts)
    # As wide as the fleet, since with no route to a vacant post a station can have too many.
    rank = np.full((n_stations, len(ranked) + 1), UNRANKED, np.int32)
    rank[plan.posts, ranked["nth"] + 1] = np.arange(len(ranked))
    return Posts(ranked, rank, round(60 * policy.move_ups), held)
