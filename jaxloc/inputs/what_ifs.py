"""Checking a what-if against a log, and putting the log under it."""

from dataclasses import replace

from jaxloc.inputs.log import CallLog
from jaxloc.problem.errors import InputError, listing, suggestion
from jaxloc.problem.what_if import WhatIf
from jaxloc.scenarios.what_if import compute_extra_service

# Real logs have some very short calls, such as cancelled ones, and those must not forbid a saving.
_MOST_CUT_SHORT = 0.1  # of the calls that a change shortens


def apply_what_if(log: CallLog, what_if: WhatIf) -> CallLog:
    """Return the log under this change, in place of any earlier one."""
    log = log.with_what_if(WhatIf())
    if not what_if:
        return log
    if log.travel.delay + round(60 * what_if.delay) < 0:
        raise InputError(
            f"--what-if delay={what_if.delay:+g} would make the delay negative, since it is "
            f"{log.travel.delay / 60:.3g} min now. Take off at most that."
        )
    if what_if.hospital and not log.find_transported(0).any():
        raise InputError(
            f"--what-if hospital={what_if.hospital:+g} is for transported patients, and nobody in "
            f"{log.sources['calls']['name']} is known to be one. Give --transported-column or "
            f"--hospitals, or change every call with service={what_if.hospital:+g}."
        )
    if min(what_if.service, what_if.hospital) < 0:
        _check_service_times(log, what_if)
    zones = tuple((_find_zone(log, name), factor) for name, factor in what_if.zones)
    if len(dict(zones)) < len(zones):
        raise InputError("--what-if changes the calls of one zone twice. Keep one change.")
    return log.with_what_if(replace(what_if, zones=zones))


def _find_zone(log: CallLog, name: str) -> str:
    file = log.sources["calls"]["name"]
    if log.calls.zone is None:
        raise InputError(
            f"--what-if calls@{name}: {file} has no zones. Give --zone-column or --zones."
        )
    if name in log.zones:
        return name
    alike = [zone for zone in log.zones if zone.casefold() == name.casefold()]
    if len(alike) != 1:
        raise InputError(
            f"--what-if calls@{name}: no call of {file} is in the zone {name!r}."
            f"{suggestion(name, log.zones)} Its zones are {listing(log.zones)}."
        )
    return alike[0]


def _check_service_times(log: CallLog, what_if: WhatIf) -> None:
    instance = log.instance(unbroken=True)
    extra = compute_extra_service(what_if, log.find_transported(0)[instance.row])
    is_negative = instance.service + extra < 0
    if not is_negative.any():
        return
    first = log.calls.row[instance.row[is_negative].min()]
    fault = (
        f"--what-if would make the service time of {is_negative.sum():,} of the calls of "
        f"{log.sources['calls']['name']} negative (the first is in row {first})."
    )
    if is_negative.sum() > _MOST_CUT_SHORT * (extra < 0).sum():
        raise InputError(f"{fault} Take off fewer minutes.")
    log.notes.warn(f"{fault} They take one second instead.")
