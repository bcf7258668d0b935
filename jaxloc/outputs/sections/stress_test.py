"""The stress test: how the plan does with a queue, slower drives and more calls."""

from collections.abc import Iterator

from jaxloc.outputs import dispatch_policy
from jaxloc.outputs.blocks import DETAILS, REPORT, SUMMARY, Block, Heading, Paragraph, Rows
from jaxloc.outputs.formatting import format_dates, percent
from jaxloc.results.coverage import StressCase
from jaxloc.results.findings import Findings

_NOTABLE_LOSS = 0.02  # of the share in time, if calls queue
_HOUR = 60  # minutes
_DAY = 24 * _HOUR


def build_blocks(found: Findings) -> Iterator[Block]:
    if not found.stress:
        return
    policy = dispatch_policy.get_policy(found)
    waiting = _describe_waiting(found, found.stress.cases[0])
    yield Heading(
        "Does the plan hold under harder conditions?", view=DETAILS if waiting else REPORT
    )
    if waiting:
        yield Paragraph(waiting, id="waiting", view=SUMMARY)
    if policy.queue:
        shares = ["If calls were lost", "In time"]
        columns = "The first column of figures alone passes such a call to another service."
    else:
        shares = ["In time", "If calls queue"]
        columns = "That is the first column of figures. In the others it waits its turn."
    yield Paragraph(
        f"The calls of {format_dates(found.stress.period)}, replayed without a break under harder "
        f"conditions. {dispatch_policy.describe_policy(policy)} {columns}",
        id="stress-rules",
        style="lead",
    )
    rows = [
        [
            _describe_conditions(case, bool(found.what_if)),
            percent(case.share),
            percent(case.share_queued),
            _format_wait(case.mean_wait_minutes),
            "yes" if case.keeps_up else "NO",
        ]
        for case in found.stress.cases
    ]
    yield Rows(["", *shares, "Mean wait", "Keeps up"], rows, id="stress")
    yield Paragraph(
        "The fleet does not keep up if it has more work than hours, or the mean wait passes an "
        "hour. The extra calls are synthetic: copies of real ones, on other days.",
        style="note",
    )


def list_warnings(found: Findings) -> Iterator[str]:
    if found.queue:
        if not found.queue.keeps_up:
            yield "This fleet cannot keep up with the calls: the queue builds up for hours."
    elif found.stress and not (usual := found.stress.cases[0]).keeps_up:
        yield (
            "This fleet cannot keep up with the calls: if they wait for an ambulance, as real ones "
            f"do, the queue builds up for hours, and {percent(usual.share_queued)} are in time."
        )


def _describe_waiting(found: Findings, usual: StressCase) -> str:
    if queue := found.queue:
        if not queue.share_waiting:
            return "No call has to wait for an ambulance."
        return (
            f"{percent(queue.share_waiting)} of the calls wait for a free ambulance, "
            f"for up to {_format_wait(queue.longest_wait_minutes)}."
        )
    if not found.duty and usual.share - usual.share_queued >= _NOTABLE_LOSS:
        return (
            "These figures assume that another service takes a call if no ambulance is free. "
            f"If such calls wait instead, {percent(usual.share_queued)} are reached in time."
        )
    return ""


def _describe_conditions(case: StressCase, is_changed: bool) -> str:
    harder = []
    if case.drive != 1:
        harder.append(f"drives take {case.drive - 1:.0%} longer")
    if case.demand != 1:
        harder.append(f"{case.demand - 1:.0%} more calls")
    if is_changed:
        return ", and ".join(["With the change", *harder])
    return (", and ".join(harder) or "calls and roads as they are").capitalize()


def _format_wait(minutes: float) -> str:
    if minutes >= 2 * _DAY:
        return f"{minutes / _DAY:,.0f} days"
    if minutes >= 2 * _HOUR:
        return f"{minutes / _HOUR:.1f} hours"
    return f"{minutes:.1f} min"
