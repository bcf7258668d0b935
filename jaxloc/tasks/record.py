"""The part of every result that says how it was made."""

import platform
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from importlib.metadata import version
from typing import Any

from jaxloc import __version__
from jaxloc.inputs.log import CallLog
from jaxloc.inputs.plan_files import PlanSource, read_plan
from jaxloc.outputs.answer import Answer
from jaxloc.problem.arrays import Ints
from jaxloc.problem.errors import warn
from jaxloc.replay import devices
from jaxloc.results.documents import FORMAT
from jaxloc.scenarios.periods import parse_period


class Record:
    def __init__(self, command: str, log: CallLog, **settings: Any) -> None:
        self._began = time.perf_counter()
        self._command, self._log = command, log
        reading = {name: value for name, value in asdict(log.reading).items() if value is not None}
        self.settings = {**settings, "travel": asdict(log.model), "reading": reading}
        self.inputs = dict(log.sources)
        self._warnings = list(log.notes.warnings)
        self.trained_on: dict[str, str | None] = {}  # for plans that come from results
        self._overlap = False
        self._timings: dict[str, float] = {}

    def warn(self, message: str) -> None:
        self._warnings.append(message)
        warn(message)

    @contextmanager
    def timing(self, stage: str) -> Iterator[None]:
        began = time.perf_counter()
        try:
            yield
        finally:
            self._timings[stage] = self._timings.get(stage, 0) + time.perf_counter() - began

    def read_plan(self, role: str, source: PlanSource | None) -> Ints | None:
        if source is None:
            return None
        plan, self.inputs[role], self.trained_on[role] = read_plan(source, self._log)
        return plan

    def check_overlap(self, train: str | None, test: str | None) -> None:
        """Warn if the test period holds days that the search has seen."""
        if train is None:
            return
        (first, last), day = parse_period(train), self._log.calls.day[self._log.within(test)]
        if seen := len(set(day[(day >= first) & (day <= last)].tolist())):
            self._overlap = True
            self.warn(
                f"The test period overlaps the training period on {seen:,} of its days, so its "
                "figure flatters the plan. Choose periods that do not overlap."
            )

    def by_station(self, plan: Ints) -> dict[str, int]:
        return dict(zip(self._log.stations.ids, plan.tolist(), strict=True))

    def answer(self, findings: dict[str, Any]) -> Answer:
        timings = {**self._timings, "total": time.perf_counter() - self._began}
        return Answer(
            {
                "format": FORMAT,
                "command": self._command,
                **findings,
                "overlap": self._overlap,
                "understood": self._log.notes.to_json(),
                "warnings": self._warnings,
                "settings": self.settings,
                "inputs": self.inputs,
                "versions": versions(),
                "device": devices.describe(),
                "timings": {stage: round(seconds, 3) for stage, seconds in timings.items()},
            }
        )


def versions() -> dict[str, str]:
    libraries = ("jax", "jaxlib", "numpy", "optax", "pandas", "scipy")
    return {
        "jaxloc": __version__,
        "python": platform.python_version(),
        **{library: version(library) for library in libraries},
    }
