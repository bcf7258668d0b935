"""`jaxloc check`: how the input was read, and what it holds."""

from jaxloc.analysis.contract import list_rows
from jaxloc.analysis.input_facts import describe_priorities, describe_shifts, describe_today
from jaxloc.analysis.log_summary import describe_log
from jaxloc.inputs.log import CallLog
from jaxloc.inputs.plan_files import read_plans
from jaxloc.outputs.answer import Answer
from jaxloc.planning.given_plans import accept_plan
from jaxloc.planning.reporting.provenance import Provenance
from jaxloc.problem.plans import PlanSource
from jaxloc.replay.period import Period
from jaxloc.scenarios.standards import Standards
from jaxloc.tasks.arguments import with_option_keywords


@with_option_keywords
def check(
    log: CallLog,
    *,
    period: str | None = None,
    standards: Standards,
    current: PlanSource | None = None,
) -> Answer:
    """Describe the log, and fit the travel model if it has responses. This is `jaxloc check`."""
    log, (given,) = read_plans(log, current)
    provenance = Provenance("check", log, standards, period=period)
    today = accept_plan("current", given, log, provenance) if given else None
    calls = Period.of(log, period, standards)
    instance = calls.instance
    facts = describe_log(log, instance)
    facts.priorities = describe_priorities(log, instance.row, standards)
    facts.shifts = describe_shifts(log.shifts) if log.shifts else None
    facts.today = describe_today(today) if today else None
    findings = provenance.blank()
    findings.log = facts
    findings.contract = list_rows(calls) if log.contract else None
    return Answer._from_findings(findings)
