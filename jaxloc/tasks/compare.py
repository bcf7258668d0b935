"""`jaxloc compare`: which method gives better plans on calls that it has not seen."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace

from jaxloc.analysis.changes import measure_gain
from jaxloc.inputs.log import CallLog
from jaxloc.kernels.selection import use_chosen_kernel
from jaxloc.methods import Method
from jaxloc.outputs.answer import Answer
from jaxloc.planning.constraints import build_fleet_constraints, check_fleets
from jaxloc.planning.reporting.findings import describe_search
from jaxloc.planning.scenarios import Scenarios, choose_send
from jaxloc.planning.searches.searcher import EvaluatedPlan, Searcher, survives_ctrl_c
from jaxloc.problem.deadline import Deadline
from jaxloc.problem.errors import InputError
from jaxloc.results.findings import Difference, Findings
from jaxloc.results.fingerprints import serialise_settings
from jaxloc.scenarios.standards import Standards
from jaxloc.search.catalogue import resolve_method
from jaxloc.search.monitor import Listener
from jaxloc.search.solver import check_method_fits
from jaxloc.task_options import SearchOptions, ServiceOptions
from jaxloc.tasks.arguments import with_option_keywords

DEFAULT_METHODS = ("vns", "mexclp", "malp2", "bacop2")

Runs = dict[tuple[int, str], EvaluatedPlan]  # by fleet and label


@with_option_keywords
@use_chosen_kernel
def compare(
    log: CallLog,
    fleets: Sequence[int],
    methods: Sequence[str | Method] | Mapping[str, str | Method] = DEFAULT_METHODS,
    *,
    train: str,
    test: str,
    standards: Standards,
    service: ServiceOptions,
    search: SearchOptions,
    progress: Listener | None = None,
) -> Answer:
    """Solve with each method at each fleet size, and replay `test`. This is `jaxloc compare`.

    `methods` may map labels of your own to methods. The time limit is for each solve.
    On Ctrl-C the answer holds the runs so far, and a warning.
    """
    labelled = _label_methods([methods] if isinstance(methods, str) else methods)
    if log.shifts:
        raise InputError(
            "Only vns plans shifts, so there is nothing to compare. Leave out --shifts."
        )
    if choose_send(log, service):
        raise InputError(
            "Only vns plans kinds of unit, so there is nothing to compare: leave out --send."
        )
    for method in labelled.values():
        check_method_fits(method, shifts=False, aim=search.aim)
    scenarios = Scenarios(log, train, test, standards, search, service)
    fleets = check_fleets(log, fleets)
    searcher = Searcher.begin("compare", scenarios, progress)
    searcher.provenance.settings |= {
        "fleets": fleets,
        "methods": {label: serialise_settings(method) for label, method in labelled.items()},
    }
    found: Runs = {}
    _solve_each(searcher, fleets, labelled, found)
    return Answer._from_findings(_describe(searcher, found, fleets, list(labelled)))


@survives_ctrl_c
def _solve_each(
    searcher: Searcher, fleets: list[int], methods: dict[str, Method], found: Runs
) -> None:
    for fleet, label in itertools.product(fleets, methods):
        if searcher.interrupted and found:
            return
        # Each solve gets the same time, whatever the others left over.
        deadline = Deadline(searcher.scenarios.options.time_limit, searcher.deadline.ctrl_c)
        constraints = build_fleet_constraints(searcher.scenarios.log, fleet)
        run = replace(searcher, deadline=deadline).find(
            constraints, methods[label], f"{label}, fleet {fleet}"
        )
        run.record.method = label
        found[fleet, label] = run


@survives_ctrl_c
def _describe(
    searcher: Searcher,
    found: Runs,
    fleets: list[int],
    labels: list[str],
) -> Findings:
    differences = []
    for fleet, (other, label) in itertools.product(fleets, itertools.combinations(labels, 2)):
        if (fleet, label) in found:
            lead = measure_gain(found[fleet, other].replay, found[fleet, label].replay)
            differences.append(
                Difference(fleet, label, other, lead.calls, lead.share, lead.interval)
            )
    # The report needs one plan to show: the first method's, for the largest fleet.
    largest = max(fleet for fleet, _ in found)
    findings = describe_search(found[largest, labels[0]], searcher)
    findings.runs = [run.record for run in found.values()]
    findings.differences = differences
    return findings


def _label_methods(
    methods: Sequence[str | Method] | Mapping[str, str | Method],
) -> dict[str, Method]:
    labelled: dict[str, Method] = {}
    if isinstance(methods, Mapping):
        labelled = {label: resolve_method(method)[1] for label, method in methods.items()}
    else:
        for name, method in map(resolve_method, methods):
            if labelled.setdefault(name, method) != method:
                raise InputError(f"{name} comes twice. Give a mapping from labels to methods.")
    if not labelled:
        raise InputError("There is no method to compare. Name at least one.")
    return labelled
