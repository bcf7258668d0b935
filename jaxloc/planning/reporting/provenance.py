"""Records how a result was made: its inputs, settings, warnings, versions and timings."""

import functools
import platform
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib.metadata import version
from typing import Any

import msgspec

from jaxloc.inputs.log import CallLog
from jaxloc.kernels import selection
from jaxloc.parallel import devices
from jaxloc.problem.errors import warn
from jaxloc.problem.kinds import parse_send
from jaxloc.problem.policy import DispatchPolicy
from jaxloc.results.documents import FORMAT
from jaxloc.results.findings import Findings, Service
from jaxloc.results.fingerprints import serialise_settings
from jaxloc.results.forecasts import Calibrated
from jaxloc.results.models import ServiceModel
from jaxloc.results.provenance import Device, InputFile, InputSummary
from jaxloc.scenarios.standards import DEFAULT_STANDARD, Standards
from jaxloc.version import __version__


class Provenance:
    def __init__(self, command: str, log: CallLog, *options: object, **settings: Any) -> None:
        self._began = self._paused = time.perf_counter()
        self._timings: dict[str, float] = {}
        self._command = command
        self._understood = log.notes.to_json()
        self._calibrated = _describe_model(log.model, log) if log.model else None
        self._service = _describe_service(log)
        self._notes = log.notes
        self.warnings: list[str] = []
        self.inputs = {role: InputFile(**source) for role, source in log.sources.items()}
        self.settings = settings
        for group in options:
            self.settings |= serialise_settings(group)
        if self.settings.get("standard", DEFAULT_STANDARD) is None:
            self.settings |= _describe_standard(log)
        self.settings |= {
            "travel": serialise_settings(log.assumptions),
            "reading": serialise_settings(log.reading),
        }

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            warn(message)

    @contextmanager
    def timing(self, step: str) -> Iterator[None]:
        began = time.perf_counter()
        try:
            yield
        finally:
            self._timings[step] = self._timings.get(step, 0) + time.perf_counter() - began

    def pause(self) -> None:
        """Stop the clock until `resume`, since that time is the user's and not the command's."""
        self._paused = time.perf_counter()

    def resume(self) -> None:
        self._began += time.perf_counter() - self._paused
        self._paused = time.perf_counter()

    def blank(self) -> Findings:
        """Return findings that hold only the provenance so far, for a task to fill in."""
        timings = {**self._timings, "total": time.perf_counter() - self._began}
        return Findings(
            format=FORMAT,
            command=self._command,
            overlap=False,
            calibrated=self._calibrated,
            service=self._service,
            understood=msgspec.convert(self._understood, InputSummary),
            warnings=[*self._notes.warnings, *self.warnings],
            settings=self.settings,
            inputs=self.inputs,
            versions=dict(versions()),
            device=Device(**devices.describe(), kernel=selection.chosen_name()),
            timings={step: round(seconds, 3) for step, seconds in timings.items()},
        )


def _describe_standard(log: CallLog) -> dict[str, Any]:
    """Say which standard holds when none was given. Where zones differ, it is the shortest."""
    minutes, _ = log.resolve_standards(Standards())
    shortest = minutes.min(0).tolist()
    by_priority = dict(zip(log.priorities, shortest, strict=True))
    settings = {"standard": by_priority if len(set(shortest)) > 1 else shortest[0]}
    return settings | ({"standard_by_zone": True} if (minutes != shortest).any() else {})


def _describe_service(log: CallLog) -> Service | None:
    service = Service(**vars(log.policy))
    if log.sending:
        service.send, service.districts = log.sending.send, log.sending.districts
    return None if service == Service(**vars(DispatchPolicy())) else service


def _describe_model(model: ServiceModel, log: CallLog) -> Calibrated:
    send, districts = (log.sending.send, log.sending.districts) if log.sending else (None, None)
    sends_alike = (send and parse_send(send)) == (model.send and parse_send(model.send))
    is_alike = sends_alike and districts == model.districts
    return Calibrated(
        period=model.evidence.period,
        clock=model.clock,
        free_at=model.free_at,
        service="scene" in model.stages,
        held_out=model.held_out,
        queue=model.queue,
        checks=model.checks,
        unjudged=model.unjudged,
        other_rules=bool(model.checks)
        and not (is_alike and replace(log.policy, move_ups=None) == model.policy),
    )


@functools.cache
def versions() -> dict[str, str]:
    libraries = ("jax", "jaxlib", "numpy", "optax", "pandas", "scipy")
    return {
        "jaxloc": __version__,
        "python": platform.python_version(),
        **{library: version(library) for library in libraries},
    }
