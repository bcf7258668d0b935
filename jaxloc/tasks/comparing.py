"""Which method gives the better plans on calls that it has not seen?"""

import itertools
from collections.abc import Callable, Sequence

from jaxloc.analysis.intervals import paired_gain
from jaxloc.analysis.periods import Replay
from jaxloc.inputs.log import DEFAULT_STANDARD, CallLog
from jaxloc.outputs.answer import Answer
from jaxloc.problem.errors import InputError
from jaxloc.search.catalogue import Method, named, settings_of
from jaxloc.search.run import Progress
from jaxloc.tasks.planner import Planner

DEFAULT_METHODS = ("vns", "mexclp", "malp2", "bacop2")


def compare(
    log: CallLog,
    fleets: Sequence[int],
    methods: Sequence[str | Method] = DEFAULT_METHODS,
    *,
    train: str,
    test: str,
    standard: float = DEFAULT_STANDARD,
    seed: int = 0,
    time_limit: float | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Answer:
    """Solve with each method at each fleet size, and replay `test`. This is `jaxloc compare`.

    The time limit is for each solve. On Ctrl-C the answer holds the runs so far, and a warning.
    """
    labelled = _labelled([methods] if isinstance(methods, str) else methods)
    planner = Planner("compare", log, train, test, standard, seed, time_limit, progress)
    fleets = planner.checked_fleets(fleets)
    planner.record.settings |= {
        "fleets": fleets,
        "methods": {label: settings_of(method) for label, method in labelled.items()},
    }
    runs, replays = [], dict[tuple[int, str], Replay]()
    for fleet, (label, method) in itertools.product(fleets, labelled.items()):
        result = planner.solve(fleet, method, label=f"{label}, fleet {fleet}")
        findings, replays[fleet, label] = planner.findings(result)
        runs.append({"method": label, "fleet": fleet, **findings})
        if result.stopped == "interrupted":
            break

    differences = []
    for fleet, (other, label) in itertools.product(fleets, itertools.combinations(labelled, 2)):
        if (fleet, label) in replays:
            covered, calls = replays[fleet, label].by_day()
            gain = paired_gain(covered, replays[fleet, other].by_day()[0], calls)
            differences.append({"fleet": fleet, "method": label, "over": other, **gain})
    return planner.record.answer({"runs": runs, "differences": differences})


def _labelled(methods: Sequence[str | Method]) -> dict[str, Method]:
    """A method that comes again, with other settings, gets a number."""
    labelled: dict[str, Method] = {}
    for name, method in map(named, methods):
        if method not in labelled.values():
            count = sum(label.split()[0] == name for label in labelled)
            labelled[f"{name} {count + 1}" if count else name] = method
    if not labelled:
        raise InputError("There is no method to compare. Name at least one.")
    return labelled
