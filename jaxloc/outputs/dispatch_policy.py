"""Reads a result's dispatch policy, and describes it in words."""

from typing import cast

from jaxloc.problem.policy import DispatchPolicy, FreeAt
from jaxloc.results.findings import Findings

_WHEN_FREE = {
    "home": "once it is back at its station",
    "clearing": "on clearing, as if it were at its station",
    "road": "on clearing, and from wherever it is on its way home",
}


def get_policy(found: Findings) -> DispatchPolicy:
    if service := found.service:
        return DispatchPolicy(service.queue, cast(FreeAt, service.free_at), service.move_ups)
    # Older results record no policy, so it is inferred from the queue's figures and the model.
    models_free_at = found.calibrated.free_at if found.calibrated else "home"
    free_at = found.settings.get("free_at") or models_free_at
    return DispatchPolicy(found.queue is not None, cast(FreeAt, free_at))


def describe_policy(policy: DispatchPolicy) -> str:
    none_free = "waits its turn" if policy.queue else "counts as missed"
    if policy.move_ups:
        return (
            "An ambulance can be sent again on clearing, and from wherever it is on the road. "
            "Free ones keep to the list of posts, with move-ups of at most "
            f"{policy.move_ups:g} minutes. With none free, a call {none_free}."
        )
    return (
        f"An ambulance can be sent again {_WHEN_FREE[policy.free_at]}. "
        f"With none free, a call {none_free}."
    )


def describe_choice(found: Findings) -> str:
    """Say which of the free ambulances is sent."""
    service = found.service
    if not (service and (service.send or service.districts)):
        return "Each call gets the nearest free ambulance."
    sentences = []
    if service.send:
        sentences.append(
            f"Each call gets the nearest free unit of a kind that may serve its priority "
            f"({service.send}), where a + counts that kind as so many minutes farther."
        )
    else:
        sentences.append("Each call gets the nearest free ambulance.")
    if service.districts:
        minutes = f"{service.districts:g} min"
        sentences.append(f"A station outside the call's zone counts as {minutes} farther.")
    return " ".join(sentences)
