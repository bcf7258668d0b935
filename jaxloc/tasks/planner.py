"""What the tasks that search have in common: train on one period, and replay another."""

import contextlib
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from jaxloc.analysis.replays import Replay
from jaxloc.inputs.log import CallLog
from jaxloc.outputs.answer import Answer
from jaxloc.problem.arrays import Ints
from jaxloc.problem.errors import InputError, number, whole_number
from jaxloc.problem.instance import Instance
from jaxloc.problem.plans import Rules
from jaxloc.problem.result import Interrupted, Result, whole_bound
from jaxloc.programs.relaxation import lp_bound
from jaxloc.search.catalogue import Method, named, settings_of
from jaxloc.search.monitor import Progress
from jaxloc.search.solver import solve
from jaxloc.search.vns import VNS
from jaxloc.tasks.describing import in_depth
from jaxloc.tasks.record import Record

Outcome = TypeVar("Outcome")

DEFAULT_DAYS = 1000

_MOST_CALLS_BY_DEFAULT = 1_000_000
FEW_CALLS = 100  # Fewer say too little of a rhythm.


@dataclass(frozen=True)
class Searching:
    seed: int
    time_limit: float | None
    resample: int | None  # None: the default, which depends on the method
    growth: float
    progress: Callable[[Progress], None] | None

    def __post_init__(self) -> None:
        whole_number("The seed", self.seed)
        number("The growth factor", self.growth, 0.001, 1000)
        if self.time_limit is not None:
            number("The time limit", self.time_limit)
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
        self.interrupted = False
        self.periods = {"train": log.instance(train, standard)}
        if test is not None:
            self.periods["test"] = log.instance(test, standard, unbroken=True)
            self.record.check_overlap(log.span(train), test)

    def note_request(self, method: Method, **request: Any) -> None:
        settings = {"method": named(method)[0], "method_settings": settings_of(method)}
        self.record.settings |= request | settings

    def despite_ctrl_c(self, work: Callable[[], Outcome]) -> Outcome:
        """For short work between searches, which a first Ctrl-C must not cost the plan."""
        try:
            return work()
        except KeyboardInterrupt:
            if self.interrupted:
                raise
            self._note_interruption()
            return work()

    def answer(self, findings: dict[str, Any], featured: Replay) -> Answer:
        depth = self.despite_ctrl_c(lambda: in_depth(self.record, featured))
        return self.record.answer(findings | depth)

    def _note_interruption(self) -> None:
        self.interrupted = True
        self.record.warn("The work was interrupted. This is the best found so far.")

    @property
    def judged_on(self) -> str:
        return "test" if "test" in self.periods else "train"

    def rules(self, fleet: int, current: Ints | None = None, max_moves: int | None = None) -> Rules:
        sites = self.log.stations
        rules = Rules.checked(sites.ids, fleet, sites.minimum, sites.capacity)
        return rules if current is None else rules.near(current, max_moves)

    def share_time_limit(self, searches: int) -> None:
        if (limit := self._searching.time_limit) is not None:
            self._searching = replace(self._searching, time_limit=limit / searches)

    def checked_fleets(self, fleets: Iterable[int]) -> list[int]:
        """The sizes in order. An impossible one is refused before any search begins."""
        sizes = {self.rules(fleet).fleet for fleet in fleets}
        if not sizes:
            raise InputError("There is no fleet size to try. Give at least one.")
        return sorted(sizes)

    def scenarios(self, method: Method) -> Instance:
        """What the method searches on. Unless asked for, only `vns` gets resampled days."""
        days, logged = self._searching.resample, self.periods["train"]
        helps = isinstance(method, VNS) and logged.n_calls >= FEW_CALLS
        if days or (days is None and (helps or self._searching.growth != 1)):
            return self._resampled
        return logged

    def plan(
        self,
        rules: Rules,
        method: Method,
        label: str = "",
        *,
        lp_bound: bool = False,
        **options: Any,
    ) -> tuple[dict[str, Any], Replay]:
        """Search. Returns what a result file says of that, and the replay to judge the plan by."""
        instance, logged = self.scenarios(method), self.periods["train"]
        result = self._solve(instance, rules, method, label, options)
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
            self._add_lp_bound(search, rules)
        with self.record.timing("replay"):
            replays = self.despite_ctrl_c(lambda: self._replays(result.plan))
        summaries = {name: replay.summary() for name, replay in replays.items()}
        findings = {"plan": self.record.by_station(result.plan), **summaries, "search": search}
        return findings, replays[self.judged_on]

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

    def _replays(self, plan: Ints) -> dict[str, Replay]:
        return {name: Replay.of(self.log, calls, plan) for name, calls in self.periods.items()}

    def _tell(self, label: str, progress: Progress) -> None:
        if self._searching.progress:
            stage = f"{label}: {progress.stage}" if label else progress.stage
            self._searching.progress(progress._replace(stage=stage))

    def _solve(
        self, instance: Instance, rules: Rules, method: Method, label: str, options: dict[str, Any]
    ) -> Result:
        limit = 0 if self.interrupted else self._searching.time_limit
        options = options | {"current": rules.current, "max_moves": rules.max_moves}
        with self.record.timing("search"):
            try:
                arguments = (instance, rules.fleet, method, self._searching.seed, limit)
                result = solve(*arguments, progress=lambda p: self._tell(label, p), **options)
            except Interrupted as interruption:
                self._note_interruption()
                result = interruption.result
        if label and result.stopped == "time limit" and not self.interrupted:
            self.record.warn(f"{label}: the time limit cut this search short.")
        return replace(result, stopped="interrupted") if self.interrupted else result

    def _add_lp_bound(self, search: dict[str, Any], rules: Rules) -> None:
        logged, limit = self.periods["train"], self._searching.time_limit
        self._tell("", Progress("Solving the LP for a bound", None, search["seconds"]))
        bound = None
        with self.record.timing("lp_bound"), contextlib.suppress(KeyboardInterrupt):
            weights = np.ones(logged.n_scenarios)
            bound = lp_bound(logged, rules, weights, math.inf if limit is None else limit)
        search["details"]["lp_bound"] = bound
        if bound is None:
            self.record.warn("The LP was stopped before it was solved, so it gives no bound.")
        else:
            known = math.inf if search["bound"] is None else search["bound"]
            search["bound"] = min(known, whole_bound(bound))
