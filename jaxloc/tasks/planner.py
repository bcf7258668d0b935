"""What the tasks that search have in common: train on one period, and replay another."""

import contextlib
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from jaxloc.analysis.periods import Replay, overlap_warning
from jaxloc.inputs.log import CallLog
from jaxloc.problem.errors import InputError, number, whole_number
from jaxloc.problem.instance import Instance
from jaxloc.problem.plans import Rules
from jaxloc.problem.result import Interrupted, Result, whole_bound
from jaxloc.programs.relaxation import lp_bound
from jaxloc.search.catalogue import Method, named, settings_of
from jaxloc.search.run import Progress
from jaxloc.search.solver import solve
from jaxloc.search.vns import VNS
from jaxloc.tasks.record import Record

DEFAULT_DAYS = 1000

_MOST_CALLS_BY_DEFAULT = 1_000_000
_LEAST_CALLS_TO_RESAMPLE = 100  # Fewer say too little of a rhythm.


@dataclass(frozen=True)
class Searching:
    seed: int
    time_limit: float | None
    resample: int | None  # None: the default, which depends on the method
    growth: float
    progress: Callable[[Progress], None] | None

    def __post_init__(self) -> None:
        whole_number("The seed", self.seed)
        number("The growth factor", self.growth, above=True)
        if self.resample is not None:
            whole_number("The number of resampled days", self.resample)
        if self.resample == 0 and self.growth != 1:
            raise InputError("Growth needs resampled days. Leave out --resample 0, or --growth.")


class Planner:
    def __init__(
        self,
        command: str,
        log: CallLog,
        train: str | None,
        test: str | None,
        standard: float,
        searching: Searching,
    ) -> None:
        settings = {key: value for key, value in vars(searching).items() if key != "progress"}
        self.record = Record(command, log, train=train, test=test, standard=standard, **settings)
        self.log, self._searching, self._train, self._standard = log, searching, train, standard
        self.periods = {"train": log.instance(train, standard)}
        if test is not None:
            self.periods["test"] = log.instance(test, standard, unbroken=True)
            self.record.warn(overlap_warning(log, train, test))

    def note_request(self, fleet: int, method: Method) -> None:
        request = {
            "fleet": fleet,
            "method": named(method)[0],
            "method_settings": settings_of(method),
        }
        self.record.settings |= request

    def checked_fleets(self, fleets: Iterable[int]) -> list[int]:
        """The sizes in order. An impossible one is refused before any search begins."""
        sizes = {self._rules(fleet).fleet for fleet in fleets}
        if not sizes:
            raise InputError("There is no fleet size to try. Give at least one.")
        return sorted(sizes)

    def scenarios(self, method: Method) -> Instance:
        """What the method searches on. Unless asked for, only `vns` gets resampled days."""
        days, logged = self._searching.resample, self.periods["train"]
        helps = isinstance(method, VNS) and logged.n_calls >= _LEAST_CALLS_TO_RESAMPLE
        if days or (days is None and (helps or self._searching.growth != 1)):
            return self._resampled
        return logged

    def plan(
        self, fleet: int, method: Method, label: str = "", *, lp_bound: bool = False, **options: Any
    ) -> tuple[dict[str, Any], Replay]:
        """Search. Returns what a result file says of that, and the replay to judge the plan by."""
        self._rules(fleet)
        instance, logged = self.scenarios(method), self.periods["train"]
        result = self._solve(instance, fleet, method, label, options)
        search = {
            "method": result.method,
            "stopped": result.stopped,
            "bound": result.bound,
            "seconds": round(result.seconds, 3),
            "dispatches": result.dispatches,
            "resampled": None,
            "details": dict(result.details),
        }
        if instance is not logged:
            # A bound on made-up days says nothing about the logged ones.
            search["bound"] = None
            search["resampled"] = {
                "days": instance.n_scenarios,
                "growth": self._searching.growth,
                **{key: getattr(result, key) for key in ("calls", "covered", "bound")},
            }
        if lp_bound and result.stopped != "interrupted":
            self._add_lp_bound(search, fleet)
        with self.record.timing("replay"):
            replays = {
                k: Replay.of(self.log, calls, result.plan) for k, calls in self.periods.items()
            }
        summaries = {name: replay.summary() for name, replay in replays.items()}
        findings = {"plan": self.record.by_station(result.plan), **summaries, "search": search}
        return findings, replays.get("test", replays["train"])

    @cached_property
    def _resampled(self) -> Instance:
        searching, logged = self._searching, self.periods["train"]
        calls_a_day = searching.growth * logged.n_calls / logged.n_scenarios
        default = min(DEFAULT_DAYS, math.ceil(_MOST_CALLS_BY_DEFAULT / calls_a_day))
        with self.record.timing("resample"):
            return self.log.resampled(
                searching.resample or default,
                self._train,
                self._standard,
                growth=searching.growth,
                seed=searching.seed,
            )

    def _rules(self, fleet: int) -> Rules:
        sites = self.log.stations
        return Rules.checked(sites.ids, fleet, sites.minimum, sites.capacity)

    def _tell(self, label: str, progress: Progress) -> None:
        if self._searching.progress:
            stage = f"{label}: {progress.stage}" if label else progress.stage
            self._searching.progress(progress._replace(stage=stage))

    def _solve(
        self, instance: Instance, fleet: int, method: Method, label: str, options: dict[str, Any]
    ) -> Result:
        arguments = (instance, fleet, method, self._searching.seed, self._searching.time_limit)
        with self.record.timing("search"):
            try:
                return solve(*arguments, progress=lambda p: self._tell(label, p), **options)
            except Interrupted as interruption:
                self.record.warn(["The search was interrupted. This is the best found so far."])
                return interruption.result

    def _add_lp_bound(self, search: dict[str, Any], fleet: int) -> None:
        logged, limit = self.periods["train"], self._searching.time_limit
        self._tell("", Progress("Solving the LP for a bound", None, search["seconds"]))
        bound = None
        with self.record.timing("lp_bound"), contextlib.suppress(KeyboardInterrupt):
            weights = np.ones(logged.n_scenarios)
            bound = lp_bound(
                logged, self._rules(fleet), weights, math.inf if limit is None else limit
            )
        search["details"]["lp_bound"] = bound
        if bound is None:
            self.record.warn(["The LP was stopped before it was solved, so it gives no bound."])
        else:
            known = math.inf if search["bound"] is None else search["bound"]
            search["bound"] = min(known, whole_bound(bound))
