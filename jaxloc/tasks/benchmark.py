"""`jaxloc benchmark`: how fast the evaluator runs on this machine."""

import itertools
import time

import numpy as np

from jaxloc.constraints.constraints import Constraints
from jaxloc.inputs.sample import TRAIN, sample_city
from jaxloc.kernels.evaluator import Evaluator
from jaxloc.kernels.selection import get_kernel, list_runnable_kernels, using
from jaxloc.outputs.answer import Answer
from jaxloc.parallel import cluster
from jaxloc.planning.reporting.provenance import Provenance
from jaxloc.problem.plans import Plan
from jaxloc.projects.loading import load
from jaxloc.results.log_facts import Workload
from jaxloc.search.neighbourhoods import one_move, two_moves
from jaxloc.search.objectives import AllScenarios
from jaxloc.simulation.simulator import Simulator
from jaxloc.simulation.trace import dispatch

_RUNS = 4
_ENOUGH_SECONDS = 10  # In a run this long, compilation time hardly matters.


def benchmark(days: list[int], only: str = "auto") -> Answer:
    """Time the search's evaluations on each number of resampled `days` of the synthetic city."""
    kernels = list_runnable_kernels() if only == "auto" else [get_kernel(only)]
    log = load(*sample_city())
    provenance = Provenance("benchmark", log, days=days)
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
    with using(only):
        findings = provenance.blank()
    findings.workloads = rows
    return Answer._from_findings(findings)
