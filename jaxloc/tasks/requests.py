"""The plans that a command is given, and the rules for those that it makes."""

from collections.abc import Iterable

import numpy as np

from jaxloc.inputs.log import CallLog
from jaxloc.inputs.plan_files import PlanFile, PlanSource, read_plan
from jaxloc.problem.errors import InputError, listing
from jaxloc.problem.plans import Rules
from jaxloc.results.origins import InputFile
from jaxloc.tasks.provenance import Provenance


def given_plan(
    role: str, source: PlanSource | None, log: CallLog, provenance: Provenance
) -> PlanFile | None:
    if source is None:
        return None
    given = read_plan(source, log)
    provenance.inputs[role] = InputFile(**given.source)
    return given


def rules_for(log: CallLog, fleet: int) -> Rules:
    sites = log.stations
    return Rules.checked(sites.ids, fleet, sites.minimum, sites.capacity)


def checked_fleets(log: CallLog, fleets: Iterable[int]) -> list[int]:
    """The sizes in order. An impossible one is refused before any search begins."""
    sizes = {rules_for(log, fleet).fleet for fleet in fleets}
    if not sizes:
        raise InputError("There is no fleet size to try. Give at least one.")
    return sorted(sizes)


def warn_of_broken_limits(log: CallLog, given: PlanFile, provenance: Provenance) -> None:
    sites = log.stations
    for what, limit, broken in (
        ("is over the capacity", sites.capacity, np.greater),
        ("is under the minimum", sites.minimum, np.less),
    ):
        if limit is not None and (at := np.flatnonzero(broken(given.plan, limit))).size:
            provenance.warn(
                f"{given.source['name']} {what} of {listing(sites.ids[j] for j in at)}. "
                "It is replayed as it is."
            )
