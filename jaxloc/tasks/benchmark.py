"""`jaxloc benchmark`: whether the kernels count rightly on this machine, and how fast."""

import itertools
import time
from collections.abc import Iterator

import numpy as np

from jaxloc.constraints.constraints import Constraints
from jaxloc.inputs.log import CallLog
from jaxloc.inputs.sample import TRAIN, sample_city
from jaxloc.kernels.base import Kernel
from jaxloc.kernels.evaluator import Evaluator
from jaxloc.kernels.selection import get_kernel, list_runnable_kernels, using
from jaxloc.kernels.self_test import build_test_cases
from jaxloc.outputs.answer import Answer
from jaxloc.parallel import cluster, devices
from jaxloc.planning.reporting.provenance import Provenance
from jaxloc.problem.plans import Plan
from jaxloc.projects.loading import load
from jaxloc.results.log_facts import CountCheck, Workload
from jaxloc.search.neighbourhoods import one_move, two_moves
from jaxloc.search.objectives import AllScenarios
from jaxloc.simulation.simulator import Simulator
from jaxloc.simulation.trace import dispatch, read_rewards
from jaxloc.tasks.benchmark_searches import time_large_city, time_many_instances

_USUAL_DAYS = [30, 1000]
_RUNS = 4
_ENOUGH_SECONDS = 10  # In a run this long, compilation time hardly matters.


def benchmark(days: list[int] | None, only: str = "auto") -> Answer:
    """Check each kernel's counts, and time it on each number of `days` of the synthetic city.

    Without `days`, whole searches are timed too.
    """
    kernels = list_runnable_kernels() if only == "auto" else [get_kernel(only)]
    log = load(*sample_city())
    provenance = Provenance("benchmark", log, days=days or _USUAL_DAYS)
    checks = [check for kernel in kernels for check in _check_counts(kernel)]
    # A CPU takes minutes to imitate a GPU, which is worth a check of the counts but no timing.
    is_on_a_cpu = not devices.on_an_accelerator()
    timed = [k for k in kernels if days or only != "auto" or not (is_on_a_cpu and k.name == "warp")]
    workloads = _time_batches(log, timed, days or _USUAL_DAYS)
    searches = []
    if not days:
        searches = [time_large_city(kernel.name) for kernel in timed]
        if cluster.alone() and any(kernel.name == "jax" for kernel in timed):
            searches.append(time_many_instances(log))
    wrong = [each.kernel for each in checks if each.wrong]
    wrong += [each.kernel for each in workloads if not each.equals_trace]
    for name in dict.fromkeys(wrong):
        provenance.warn(f"The kernel {name} counts wrongly on this machine. Do not use it here.")
    with using(only):
        findings = provenance.blank()
    findings.count_checks, findings.workloads = checks, workloads
    findings.timed_searches = searches or None
    return Answer._from_findings(findings)


def _check_counts(kernel: Kernel) -> Iterator[CountCheck]:
    cases, plans = build_test_cases()
    for name, instance in cases.items():
        simulator, expected = Simulator(instance), []
        for plan in plans:
            done = dispatch(simulator, Plan(instance.slots, plan))
            earned = (
                read_rewards(instance, done) if instance.reward else instance.in_time(done.response)
            )
            expected.append(np.bincount(instance.scenario_of_call, earned))
        is_wrong = Evaluator(instance, kernel).counts(plans) != expected
        yield CountCheck(kernel.name, name, is_wrong.size, int(is_wrong.sum()))


def _time_batches(log: CallLog, kernels: list[Kernel], days: list[int]) -> list[Workload]:
    plan = np.ones(len(log.stations.ids), np.int64)
    constraints = Constraints.checked(log.stations.ids, int(plan.sum()))
    rows = []
    for count in days:
        instance = log.resampled(count, TRAIN, growth=3)
        for kernel, plans in itertools.product(
            kernels, (one_move(plan, constraints), two_moves(plan, constraints))
        ):
            objective = AllScenarios(Evaluator(instance, kernel), np.ones(instance.n_scenarios))
            seconds: list[float] = []
            while len(seconds) < _RUNS and cluster.agree(sum(seconds) < _ENOUGH_SECONDS):
                began = time.perf_counter()
                best = objective.best({0: plans}, 1)[0]
                seconds.append(time.perf_counter() - began)
            traced = instance.in_time(
                dispatch(
                    Simulator(instance), Plan(instance.slots, plans[best.position][0])
                ).response
            )
            median = float(np.median(seconds[1:] or seconds))
            rows.append(
                Workload(
                    scenarios=instance.n_scenarios,
                    calls=instance.n_calls,
                    plans=len(plans),
                    first_seconds=seconds[0],
                    seconds=median,
                    dispatches_per_second=len(plans) * instance.n_calls / median,
                    kernel=kernel.name,
                    equals_trace=bool(traced.sum() == best.value[0]),
                )
            )
    return rows
