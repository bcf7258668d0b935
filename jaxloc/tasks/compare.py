"""Which method gives the better plans on calls that it has not seen?"""

import itertools
from collections.abc import Callable, Mapping, Sequence

from jaxloc.analysis.intervals import paired_gain
from jaxloc.analysis.replays import Replay
from jaxloc.inputs.log import DEFAULT_STANDARD, CallLog
from jaxloc.outputs.answer import Answer
from jaxloc.problem.errors import InputError
from jaxloc.search.catalogue import Method, named, settings_of
from jaxloc.search.monitor import Progress
from jaxloc.tasks.planner import Planner, Searching

DEFAULT_METHODS = ("vns", "mexclp", "malp2", "bacop2")


def compare(
    log: CallLog,
    fleets: Sequence[int],
    methods: Sequence[str | Method] | Mapping[str, str | Method] = DEFAULT_METHODS,
    *,
    train: str,
    test: str,
    standard: float = DEFAULT_STANDARD,
    seed: int = 0,
    time_limit: float | None = None,
    resample: int | None = None,
    growth: float = 1.0,
    progress: Callable[[Progress], None] | None = None,
) -> Answer:
    """Solve with each method at each fleet size, and replay `test`. This is `jaxloc compare`.

    `methods` may map labels of your own to methods. The time limit is for each solve.
    On Ctrl-C the answer holds the runs so far, and a warning.
    """
    labelled = _labelled([methods] if isinstance(methods, str) else methods)
    searching = Searching(seed, time_limit, resample, growth, progress)
    planner = Planner("compare", log, train, test, standard, searching)
    fleets = planner.checked_fleets(fleets)
    planner.record.settings |= {
        "fleets": fleets,
        "methods": {label: settings_of(method) for label, method in labelled.items()},
    }
    runs, replays = [], dict[tuple[int, str], Replay]()
    for fleet, (label, method) in itertools.product(fleets, labelled.items()):
        findings, replays[fleet, label] = planner.plan(
            planner.rules(fleet), method, f"{label}, fleet {fleet}"
        )
        runs.append({"method": label, "fleet": fleet, **findings})
        if planner.interrupted:
            break

    differences = []
    for fleet, (other, label) in itertools.product(fleets, itertools.combinations(labelled, 2)):
        if (fleet, label) in replays:
            covered, calls = replays[fleet, label].by_day()
            gain = paired_gain(covered, replays[fleet, other].by_day()[0], calls)
            differences.append({"fleet": fleet, "method": label, "over": other, **gain})
    # The report needs one plan to show: the first method's, for the largest fleet.
    featured = [run for run in runs if run["method"] == runs[0]["method"]][-1]
    findings = {key: featured[key] for key in ("plan", "train", "test", "search")}
    findings |= {"runs": runs, "differences": differences}
    return planner.answer(findings, replays[featured["fleet"], featured["method"]])


def _labelled(methods: Sequence[str | Method] | Mapping[str, str | Method]) -> dict[str, Method]:
    labelled: dict[str, Method] = {}
    if isinstance(methods, Mapping):
        labelled = {label: named(method)[1] for label, method in methods.items()}
    else:
        for name, method in map(named, methods):
            if labelled.setdefault(name, method) != method:
                raise InputError(f"{name} comes twice. Give a mapping from labels to methods.")
    if not labelled:
        raise InputError("There is no method to compare. Name at least one.")
    return labelled
