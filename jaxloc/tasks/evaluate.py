"""`jaxloc evaluate`: how well a given plan does."""

from jaxloc.inputs.log import CallLog
from jaxloc.outputs.answer import Answer
from jaxloc.planning.given_plans import accept_plan, read_given
from jaxloc.planning.reporting.evaluation import Evaluation, start_evaluation
from jaxloc.planning.scenarios import apply_service_options
from jaxloc.problem.errors import InputError, whole_number
from jaxloc.problem.plans import PlanSource
from jaxloc.replay.period import Period
from jaxloc.replay.replay import Replay
from jaxloc.scenarios.standards import Standards
from jaxloc.search.service.posts import rank_posts
from jaxloc.task_options import ServiceOptions
from jaxloc.tasks.arguments import with_option_keywords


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
    plan gives its position. With kinds of unit, a table has a `kind`, and a mapping's keys are
    `(station, kind)` or `(station, shift, kind)`. The service's rules and `what_if` are as for
    `recommend`. The `seed` draws a what-if's calls and, with hospitals, which patients are
    transported. It defaults to the seed of the result given as the `plan`, or else to 0.

    The answer's `share` takes one replay. Its `document` and its `trace`, which has a row for each
    call, are worked out when they are first used.
    """
    log, (given, given_today) = read_given(log, service, plan, current)
    if given is None:
        raise InputError("There is no plan to evaluate. Give a file, a DataFrame or a mapping.")
    log = apply_service_options(log, service)
    if seed is None:
        seed = given.seed if log.needs_a_seed else 0
    provenance = start_evaluation(log, test, standards, service, whole_number("The seed", seed))
    if seed and not log.needs_a_seed:
        provenance.warn("No transport or extra call is drawn here, so --seed has no effect.")
    judged = accept_plan("plan", given, log, provenance)
    today = accept_plan("current", given_today, log, provenance) if given_today else None

    period = Period.of(log, test, standards, seed)
    if log.policy.move_ups and judged.posts is None:
        provenance.warn(
            f"{given.source['name']} has no ranks, so its posts were ranked from these same "
            "calls. For your own list, give a table of rank and station."
        )
        judged = rank_posts(judged, period.instance)
    before = Replay(period, today) if today else None
    return Evaluation(Replay(period, judged), before, provenance, given.trained_on).answer()
