"""The rules that a result was replayed under, and how they are spoken of."""

from typing import cast

from jaxloc.problem.policy import DispatchPolicy, FreeAt
from jaxloc.results.findings import Findings

_FREE = {
    "home": "once it is back at its station",
    "clearing": "on clearing, as if it were at its station",
    "road": "on clearing, and from wherever it is on its way home",
}


def rules_of(found: Findings) -> DispatchPolicy:
    if service := found.service:
        return DispatchPolicy(service.queue, cast(FreeAt, service.free_at), service.move_ups)
    # Older results have only the queue's figures, and their model's rule.
    of_the_model = found.calibrated.free_at if found.calibrated else "home"
    free_at = found.settings.get("free_at") or of_the_model
    return DispatchPolicy(found.queue is not None, cast(FreeAt, free_at))


def in_words(rules: DispatchPolicy) -> str:
    none_free = "waits its turn" if rules.queue else "counts as missed"
    if rules.move_ups:
        return (
            "An ambulance can be sent again on clearing, and from wherever it is on the road. "
            "Free ones keep to the list of posts, with move-ups of at most "
            f"{rules.move_ups:g} minutes. With none free, a call {none_free}."
        )
    return (
        f"An ambulance can be sent again {_FREE[rules.free_at]}. "
        f"With none free, a call {none_free}."
    )
