"""What was understood of the input?"""

from jaxloc.analysis.input_facts import priority_facts, shift_facts, today_facts
from jaxloc.analysis.inspection import describe
from jaxloc.inputs.log import CallLog
from jaxloc.inputs.plan_files import PlanSource, read_plans
from jaxloc.option_fields import with_option_keywords
from jaxloc.outputs.answer import Answer
from jaxloc.planning.constraints import given_plan
from jaxloc.planning.reporting.provenance import Provenance
from jaxloc.scenarios.standards import Standards


@with_option_keywords
def check(
    log: CallLog,
    *,
    period: str | None = None,
    standards: Standards,
    current: PlanSource | None = None,
) -> Answer:
    """Describe the log, and fit the travel model if it has responses. This is `jaxloc check`."""
    log, (today,) = read_plans(log, current)
    provenance = Provenance("check", log, standards, period=period)
    today = given_plan("current", today, log, provenance) if today else None
    instance = log.instance(period, **vars(standards), unbroken=True)
    facts = describe(log, instance)
    facts.priorities = priority_facts(log, instance.row, standards)
    facts.shifts = shift_facts(log.shifts) if log.shifts else None
    facts.today = today_facts(today.plan) if today else None
    findings = provenance.blank()
    findings.log = facts
    return Answer._of(findings)
