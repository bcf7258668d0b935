"""The plans that a command is given: today's, one to start from, or one to evaluate."""

from collections.abc import Mapping
from dataclasses import replace

from jaxloc.inputs.log import CallLog
from jaxloc.inputs.plan_files import PlanFile, read_plans
from jaxloc.inputs.sending import add_kinds, refuse_unserved
from jaxloc.planning.reporting.provenance import Provenance
from jaxloc.planning.scenarios import choose_send
from jaxloc.problem.kinds import list_kinds_sent
from jaxloc.problem.plans import Plan, PlanSource
from jaxloc.results.provenance import InputFile
from jaxloc.task_options import ServiceOptions


def read_given(
    log: CallLog,
    service: ServiceOptions,
    *sources: PlanSource | None,
    fleet: int | Mapping[str, float] | None = None,
    takes_kinds: bool = True,
) -> tuple[CallLog, list[PlanFile | None]]:
    """Read the plans, and give the log their kinds of unit and those of the `fleet`.

    If no option names a kind, those of the plans are kept only where the command can use them.
    """
    if isinstance(fleet, Mapping):
        log = add_kinds(log, fleet)
    adopt = takes_kinds and fleet is None and service.move_ups is None
    sent = list_kinds_sent(choose_send(log, service))
    return read_plans(log, *sources, sent=sent, adopt_kinds=adopt)


def accept_plan(role: str, given: PlanFile, log: CallLog, provenance: Provenance) -> Plan:
    """Record a given plan among the result's inputs. Without move-ups, drop its posts."""
    provenance.inputs[role] = InputFile(**given.source)
    if role != "start":
        refuse_unserved(log, given.plan.by_kind, given.source["name"])
    if given.plan.posts is None or log.policy.move_ups:
        return given.plan
    if role != "start":
        provenance.warn(
            f"{given.source['name']} ranks its posts, but with no --move-ups each ambulance "
            "returns to its own station."
        )
    return replace(given.plan, posts=None)
