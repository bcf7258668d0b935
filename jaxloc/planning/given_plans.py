"""The plans that a command is given: today's, one to start from, or one to evaluate."""

from dataclasses import replace

from jaxloc.inputs.log import CallLog
from jaxloc.inputs.plan_files import PlanFile
from jaxloc.planning.reporting.provenance import Provenance
from jaxloc.problem.plans import Plan
from jaxloc.results.provenance import InputFile


def accept_plan(role: str, given: PlanFile, log: CallLog, provenance: Provenance) -> Plan:
    """Record a given plan among the result's inputs. Without move-ups, drop its posts."""
    provenance.inputs[role] = InputFile(**given.source)
    if given.plan.posts is None or log.policy.move_ups:
        return given.plan
    if role != "start":
        provenance.warn(
            f"{given.source['name']} ranks its posts, but with no --move-ups each ambulance "
            "returns to its own station."
        )
    return replace(given.plan, posts=None)
