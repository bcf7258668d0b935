"""What the tasks that search have in common: train on one period, and replay another."""

from collections.abc import Callable, Iterable
from typing import Any

from jaxloc.analysis.periods import Replay, overlap_warning
from jaxloc.inputs.log import CallLog
from jaxloc.problem.errors import InputError
from jaxloc.problem.plans import Rules
from jaxloc.problem.result import Interrupted, Result
from jaxloc.search.catalogue import Method
from jaxloc.search.run import Progress
from jaxloc.search.solver import solve
from jaxloc.tasks.record import Record


class Planner:
    def __init__(
        self,
        command: str,
        log: CallLog,
        train: str | None,
        test: str | None,
        standard: float,
        seed: int,
        time_limit: float | None,
        progress: Callable[[Progress], None] | None,
    ) -> None:
        self.record = Record(
            command,
            log,
            train=train,
            test=test,
            standard=standard,
            seed=seed,
            time_limit=time_limit,
        )
        self.log, self._seed, self._time_limit, self._progress = log, seed, time_limit, progress
        self.periods = {"train": log.instance(train, standard)}
        if test is not None:
            self.periods["test"] = log.instance(test, standard, unbroken=True)
            self.record.warn(overlap_warning(log, train, test))

    def checked_fleets(self, fleets: Iterable[int]) -> list[int]:
        """The sizes in order. An impossible one is refused before any search begins."""
        sites = self.log.stations
        sizes = {Rules.checked(sites.ids, q, sites.minimum, sites.capacity).fleet for q in fleets}
        if not sizes:
            raise InputError("There is no fleet size to try. Give at least one.")
        return sorted(sizes)

    def solve(self, fleet: int, method: str | Method, label: str = "", **options: Any) -> Result:
        def tell(progress: Progress) -> None:
            if self._progress:
                stage = f"{label}: {progress.stage}" if label else progress.stage
                self._progress(progress._replace(stage=stage))

        arguments = (self.periods["train"], fleet, method, self._seed, self._time_limit)
        with self.record.timing("search"):
            try:
                return solve(*arguments, progress=tell, **options)
            except Interrupted as interruption:
                self.record.warn(["The search was interrupted. This is the best found so far."])
                return interruption.result

    def findings(self, result: Result) -> tuple[dict[str, Any], Replay]:
        """What a result file says of one search, and the replay to judge its plan by."""
        with self.record.timing("replay"):
            replays = {
                k: Replay.of(self.log, calls, result.plan) for k, calls in self.periods.items()
            }
        findings = {
            "plan": self.record.by_station(result.plan),
            **{name: replay.summary() for name, replay in replays.items()},
            "search": {
                "method": result.method,
                "stopped": result.stopped,
                "bound": result.bound,
                "seconds": round(result.seconds, 3),
                "dispatches": result.dispatches,
                "details": dict(result.details),
            },
        }
        return findings, replays.get("test", replays["train"])
