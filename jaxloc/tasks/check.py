"""What was understood of the input?"""

from jaxloc.analysis.inspection import describe
from jaxloc.inputs.log import DEFAULT_STANDARD, CallLog
from jaxloc.outputs.answer import Answer
from jaxloc.tasks.record import Record


def check(log: CallLog, *, period: str | None = None, standard: float = DEFAULT_STANDARD) -> Answer:
    """Describe the log, and fit the travel model if it has responses. This is `jaxloc check`."""
    record = Record("check", log, period=period, standard=standard)
    return record.answer({"log": describe(log, log.instance(period, standard, unbroken=True))})
