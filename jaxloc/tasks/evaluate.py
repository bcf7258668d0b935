"""How well does this plan do?"""

from jaxloc.inputs.log import CallLog
from jaxloc.inputs.plan_files import PlanSource, read_plans
from jaxloc.option_fields import with_option_keywords
from jaxloc.outputs.answer import Answer
from jaxloc.planning.reporting.evaluation import Evaluation
from jaxloc.planning.scenarios import apply_service_options
from jaxloc.problem.errors import InputError
from jaxloc.scenarios.standards import Standards
from jaxloc.task_options import ServiceOptions


@with_option_keywords
def evaluate(
    log: CallLog,
    plan: PlanSource,
    *,
    test: str | None = None,
    standards: Standards,
    service: ServiceOptions,
    current: PlanSource | None = None,
    seed: int | None = None,
) -> Answer:
    """Replay a plan on a period, or on the whole log. This is `jaxloc evaluate`.

    `plan`, and `current` to compare it with, are each a result file, a table of `station` and
    `ambulances`, or a mapping of the same. A station that is not in the list is a new site, if the
    plan gives its position. `queue` and `free_at` are as for `recommend`.
    With hospitals, the `seed` draws who is transported. Left out, it is that of the result
    given as the `plan`, or else 0.

    The answer's `share` takes one replay. Its `document` and its `trace`, which has a row for each
    call, are worked out when they are first used.
    """
    log, (given, today) = read_plans(apply_service_options(log, service), plan, current)
    if given is None:
        raise InputError("There is no plan to evaluate. Give a file, a DataFrame or a mapping.")
    return Evaluation(log, given, today, test, standards, service, seed).answer()
