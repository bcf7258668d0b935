"""Checkpoint files, from which a killed search resumes and reaches the same plan."""

import json
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from jaxloc.constraints.constraints import Constraints
from jaxloc.files import PathLike, as_json, check_outputs, write_atomically
from jaxloc.methods import Method
from jaxloc.parallel import cluster
from jaxloc.problem.errors import InputError, warn
from jaxloc.problem.instance import Instance
from jaxloc.problem.plans import Plan
from jaxloc.results.fingerprints import HashedFields, digest, serialise_settings
from jaxloc.search.catalogue import resolve_method
from jaxloc.search.problem import Problem
from jaxloc.search.state import State

FORMAT = 2

_FIELDS_OF_AN_INSTANCE = (
    "arrival place service row starts labels travel standard stations minimum capacity"
)
_SECONDS_BETWEEN_WRITES = 1.0
_SECONDS_AFTER_A_FAILURE = 30.0


class Checkpoint:
    def __init__(
        self, path: PathLike, fingerprint: str, legacy_fingerprint: Callable[[], str] | None = None
    ) -> None:
        self._legacy_fingerprint = legacy_fingerprint
        self.is_outdated = False  # whether an older release posed the saved problem differently
        self._path, self._fingerprint = Path(path), fingerprint
        self._pending: str | None = None
        self._due = -np.inf
        self._warned = False
        check_outputs([path], [])

    def read(self) -> State | None:
        """Return the saved state, or None if there is no file yet."""
        content = cluster.agree(self._path.read_bytes() if self._path.is_file() else None)
        if content is None:
            return None
        fix = "Delete it, or name another file."
        try:
            saved = json.loads(content)
            version, fingerprint = saved["format"], saved["checkpoint_of"]
            if version not in (1, FORMAT):
                raise InputError(f"{self._path} has checkpoint format {version}. Upgrade jaxloc.")
            intact = saved["state_digest"] == digest(as_json(saved["state"]))
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, RecursionError):
            intact = False
        if not intact:
            raise InputError(f"{self._path} is not a checkpoint, or is damaged. {fix}")
        self.is_outdated = fingerprint != self._fingerprint
        if self.is_outdated and not (
            self._legacy_fingerprint and fingerprint == self._legacy_fingerprint()
        ):
            raise InputError(f"{self._path} is a checkpoint of other inputs or settings. {fix}")
        return State.from_json(
            _upgrade_format_1(saved["state"]) if version == 1 else saved["state"]
        )

    def keep(self, state: State) -> None:
        """Remember the state, and write it unless the last write was too recent."""
        self._pending = as_json(state.to_json())
        if time.monotonic() >= self._due:
            self.flush()

    def flush(self) -> None:
        if self._pending is not None and cluster.is_first():
            head = {
                "format": FORMAT,
                "checkpoint_of": self._fingerprint,
                "state_digest": digest(self._pending),
            }
            try:
                write_atomically(self._path, as_json(head | {"state": json.loads(self._pending)}))
            except InputError as error:
                self._postpone(error)
                return
        self._pending = None
        self._due = time.monotonic() + _SECONDS_BETWEEN_WRITES

    def _postpone(self, error: InputError) -> None:
        """Warn once and retry later, since a locked file or a full disk must not end the search."""
        if not self._warned:
            warn(f"{error} The search is not stopped, but its checkpoint may be behind.")
        self._warned = True
        self._due = time.monotonic() + _SECONDS_AFTER_A_FAILURE


def compute_fingerprint(problem: Problem, method: Method, seed: int) -> str:
    fingerprint = _fingerprint(problem, method, seed)
    constraints = problem.constraints
    if constraints.staffing and constraints.max_moves is not None and constraints.shrinks:
        return digest(fingerprint, "moves are additions")  # Releases allowed other plans.
    return fingerprint


def compute_legacy_fingerprint(problem: Problem, method: Method, seed: int) -> str:
    return _fingerprint(
        problem.legacy_problem() if problem.legacy_problem else problem, method, seed
    )


def restart_from(problem: Problem, outdated: State) -> tuple[Problem, State]:
    """Restart from an outdated state. Its scores no longer hold, but its plan and time do."""
    assert outdated.plan is not None
    state = State(outdated.rng, seconds=outdated.seconds, dispatches=outdated.dispatches)
    return replace(problem, start=Plan(problem.constraints.slots, outdated.plan)), state


def _fingerprint(problem: Problem, method: Method, seed: int) -> str:
    start = problem.start.counts if problem.start else None
    instance = _collect_instance_fields(problem.instance)
    asked = (instance, _collect_constraint_fields(problem.constraints), problem.weights, start)
    return digest(*asked, resolve_method(method)[0], serialise_settings(method), seed)


def _collect_instance_fields(instance: Instance) -> HashedFields:
    """Collect what a kernel reads of an instance, under the names in released checkpoints."""
    always = {name: getattr(instance, name) for name in _FIELDS_OF_AN_INSTANCE.split()}
    changed: dict[str, Any] = {}
    if instance.weight is not None or instance.tally_by_zone:
        changed |= {"group": instance.groups.of_call, "worth": instance.groups.weight}
    if not instance.dispatch_order.is_nearest_first:
        changed["order"] = instance.dispatch_order
    if pools := instance.pools:
        changed["pools"] = digest(pools.sending, *pools.cases, instance.case)
    if instance.reward:
        changed["reward"] = instance.reward
    if instance.noise:
        changed["scatter"] = instance.noise
    if instance.shifts.are_named:
        changed |= {"shifts": instance.shifts, "moment": instance.time_of_week}
    return HashedFields(always, changed)


def _collect_constraint_fields(constraints: Constraints) -> HashedFields:
    """Collect the constraints under the names in released checkpoints."""
    always = {
        "fleet": constraints.fleet,
        "minimum": constraints.minimum,
        "capacity": constraints.capacity,
        "current": constraints.current.counts if constraints.current else None,
        "max_moves": constraints.max_moves,
    }
    changed: dict[str, Any] = {}
    if constraints.staffing:
        shifts = constraints.slots.shifts
        changed = vars(constraints.staffing) | {
            "hours": shifts.hours_a_day,
            "watches": shifts.shift_sets,
        }
    if quotas := constraints.quotas:
        layers = [
            digest(_collect_instance_fields(instance), coefficients)
            for instance, coefficients in quotas.layers
        ]
        changed["floors"] = digest(layers, quotas.base.round(6))
    if constraints.mix:
        changed["mix"] = digest(constraints.mix, *constraints.station_limits or ())
    if constraints.max_stations:
        changed["max_stations"] = constraints.max_stations
    for constraint in constraints.others:
        limits = (constraint.least, constraint.most, constraint.leeway, constraint.counts_once)
        changed[constraint.name] = digest(constraint.coefficients.toarray(), *limits)
    return HashedFields(always, changed)


def _upgrade_format_1(state: dict[str, Any]) -> dict[str, Any]:
    """Translate format 1's keys for the search on growing samples."""
    if progress := state["memory"].pop("ladder", None):
        state["memory"]["climb"] = {"stage": progress.pop("rung"), **progress}
    return state
