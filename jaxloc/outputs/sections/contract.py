"""Whether the contract is met, which row binds, and the table of all its rows."""

import calendar
from collections.abc import Iterator

from jaxloc.outputs import formatting
from jaxloc.outputs.blocks import DETAILS, SUMMARY, Block, Heading, Paragraph, Rows
from jaxloc.outputs.formatting import format_minutes, percent, pluralise
from jaxloc.problem.contract import LOST_SECONDS
from jaxloc.results.contracts import ContractRow, Standing
from jaxloc.results.coverage import SMALLEST_GROUP, Compliance
from jaxloc.results.findings import Findings

ALWAYS_FREE = "with an ambulance always free at every station"

_MAX_NAMED = 3
_MAX_MONTHS_NAMED = 4
_FEW_CALLS = 100  # With fewer, one call is over a point.


def name_calls(row: ContractRow) -> str:
    parts = [row.zone, row.priority and f"priority {row.priority}"]
    return ", ".join(filter(None, parts)) or "all calls"


def name_target(row: ContractRow) -> str:
    limit = "their standard" if row.minutes is None else f"{format_minutes(row.minutes)} min"
    if isinstance(row.target, str):
        return f"a mean of {limit}"
    return f"{100 * row.target:.4g}% within {limit}"


def name_row(row: ContractRow) -> str:
    return f"{name_calls(row)} ({name_target(row)})"


def format_value(row: ContractRow, value: float | None) -> str:
    """Format a row's value. One that misses the target is never rounded onto it."""
    if value is None:
        return "no calls"
    if row.calls < SMALLEST_GROUP:
        return "withheld"
    if isinstance(row.target, str):
        is_hidden = row.minutes is not None and round(value, 1) <= row.minutes < value - 1e-6
        return f"just over {value:.1f} min" if is_hidden else f"{value:.1f} min"
    is_hidden = value + 1e-9 < row.target <= round(value, 3)
    return f"just under {value:.1%}" if is_hidden else percent(value)


def is_out_of_reach(row: ContractRow) -> bool:
    if row.ceiling is None:
        return False
    if isinstance(row.target, str):
        return row.ceiling > (row.minutes or 0) + 1e-6
    return row.ceiling < row.target - 1e-9


def describe_outcome(compliance: Compliance, rows: int) -> str:
    """Return a phrase such as "2 of the contract's 7 rows"."""
    if rows == 1:
        return "the contract"
    if compliance.rows_missed in (0, rows):
        return f"all {rows:,} rows of the contract"
    return f"{compliance.rows_missed:,} of the contract's {rows:,} rows"


def count_rows_met(rows: list[ContractRow]) -> tuple[str, str]:
    """Return a tile's figure, and what it is."""
    return f"{sum(bool(row.met) for row in rows)}/{len(rows)}", "contract rows met"


def build_title(found: Findings, rows: list[ContractRow]) -> str:
    shown = found.headline
    compliance = shown.plan.contract
    assert compliance
    verdict, verb = ("is not met", "miss") if compliance.rows_missed else ("is met", "meet")
    what = f"{compliance.rows_missed or len(rows):,} of its {pluralise(len(rows), 'row')}"
    if compliance.rows_missed in (0, len(rows)):
        what = "its one row" if len(rows) == 1 else f"all {len(rows):,} of its rows"
    title = f"The contract {verdict}: {formatting.describe_size(found)} would {verb} {what}"
    title += formatting.describe_demand(found)
    if shown.today and (today := shown.today.contract):
        missed = f"misses {today.rows_missed:,}" if today.rows_missed else "misses none"
        title += f", and today's plan {missed}"
    return title


def describe_binding_row(found: Findings, rows: list[ContractRow]) -> str:
    compliance = found.judged.contract
    assert compliance
    row = rows[compliance.binding]
    opening = "The" if found.growth == 1 else "At today's demand, the"
    text = f"{opening} row that binds is {name_row(row)}, at {format_value(row, row.value)}"
    if interval := _format_interval(row, row):
        text += f" (95% interval {interval})"
    if row.today:
        text += f", against {format_value(row, row.today.value)} today"
    text += "."
    trained = found.train.contract if found.test and found.train else None
    if trained and not found.sizing and trained.rows_missed != compliance.rows_missed:
        verb = "misses" if trained.rows_missed else "meets"
        text += f" On the training days, the plan {verb} {describe_outcome(trained, len(rows))}."
    return text


def build_blocks(found: Findings) -> Iterator[Block]:
    if not (rows := found.contract):
        return
    whose = f", for the plan of {found.runs[0].method}" if found.runs else ""
    yield Heading(f"The contract{whose}", view=DETAILS)
    if missed := sorted((row for row in rows if not row.met), key=_measure_margin):
        phrases = [f"{name_row(row)}, {format_value(row, row.value)}" for row in missed]
        yield Paragraph(f"Missed: {_join_some(phrases)}.", id="rows-missed", view=SUMMARY)
    if not found.sizing and (beyond := [row for row in missed if is_out_of_reach(row)]):
        yield Paragraph(
            describe_out_of_reach([(row, row.ceiling) for row in beyond]),
            id="out-of-reach",
            view=SUMMARY,
        )
    yield _build_table(found, rows)
    if caveat := _describe_forecasts(found, rows):
        yield Paragraph(caveat, id="rows-forecast", view=SUMMARY)
    if notes := " ".join(_list_notes(found, rows)):
        yield Paragraph(notes, id="contract-notes", style="note", view=DETAILS)


def describe_out_of_reach(ceilings: list[tuple[ContractRow, float | None]]) -> str:
    phrases = [f"{name_row(row)} gets only {format_value(row, best)}" for row, best in ceilings]
    return f"The stations are too far off: even {ALWAYS_FREE}, {_join_some(phrases)}."


def build_check_table(rows: list[ContractRow]) -> Rows:
    """For `check`: the rows as they were understood."""
    columns: dict[str, list[object]] = {
        "The contract": [name_calls(row) for row in rows],
        "Target": [name_target(row) for row in rows],
        "Calls": [row.calls for row in rows],
        "At best": [format_value(row, row.ceiling) for row in rows],
    }
    if any(row.logged for row in rows):
        columns["As logged"] = [format_value(r, r.logged.value if r.logged else None) for r in rows]
    return Rows(list(columns), list(zip(*columns.values(), strict=True)), left=2)


def _measure_margin(row: ContractRow) -> float:
    assert row.value is not None
    return (
        1 - row.value / (row.minutes or 1)
        if isinstance(row.target, str)
        else row.value - row.target
    )


def _join_some(phrases: list[str]) -> str:
    rest = [f"and {len(phrases) - _MAX_NAMED:,} more"] if len(phrases) > _MAX_NAMED else []
    return "; ".join([*phrases[:_MAX_NAMED], *rest])


def _format_interval(row: ContractRow, standing: Standing) -> str:
    if not standing.interval or row.calls < SMALLEST_GROUP:
        return ""
    low, high = standing.interval
    return (
        f"{low:.1f} to {high:.1f} min"
        if row.target == "mean"
        else f"{percent(low)} to {percent(high)}"
    )


def _format_months(standing: Standing) -> str:
    passed = [month.month for month in standing.months if month.met]
    if len(standing.months) > _MAX_MONTHS_NAMED:
        return f"{len(passed)} of {len(standing.months)}"
    return ", ".join(calendar.month_abbr[int(month[-2:])] for month in passed) or "none"


def _build_table(found: Findings, rows: list[ContractRow]) -> Rows:
    columns: dict[str, list[object]] = {"Row": [name_row(row) for row in rows]}
    todays = [(row, row.today) for row in rows if row.today]
    if todays:
        columns["Today"] = [format_value(row, today.value) for row, today in todays]
    columns["New" if todays else "Value"] = [format_value(row, row.value) for row in rows]
    columns["Met"] = ["yes" if row.met else "NO" for row in rows]
    narrow = len(columns)
    columns["95% interval"] = [_format_interval(row, row) for row in rows]
    if todays:
        columns["Months met today"] = [_format_months(today) for _, today in todays]
    columns["Months met"] = [_format_months(row) for row in rows]
    if found.calibrated:
        columns["Forecast"] = ["yes" if row.forecast else "no" for row in rows]
    cells = list(zip(*columns.values(), strict=True))
    return Rows(list(columns), cells, id="contract", view=DETAILS, narrow=narrow)


def _describe_forecasts(found: Findings, rows: list[ContractRow]) -> str:
    """Name the rows for which the model does not match the log, or could not be compared."""
    if not found.calibrated:
        return ""
    sentences = []
    if far := [(row, row.logged) for row in rows if row.logged and row.logged.matches is False]:
        phrases = [
            f"{name_row(row)}, {format_value(row, logged.predicted)} against "
            f"{format_value(row, logged.value)}"
            for row, logged in far
        ]
        sentences.append(
            f"Not a forecast, since the model's figure for today differs from the log's: "
            f"{_join_some(phrases)}."
        )
    if unknown := sum(not row.logged or row.logged.matches is None for row in rows):
        sentences.append(
            f"{pluralise(unknown, 'row')} could not be compared with the log, and "
            f"{'is' if unknown == 1 else 'are'} not a forecast."
        )
    return " ".join(sentences)


def _list_notes(found: Findings, rows: list[ContractRow]) -> Iterator[str]:
    if small := sum(row.calls < _FEW_CALLS for row in rows):
        yield (
            f"{pluralise(small, 'row')} {'has' if small == 1 else 'have'} under "
            f"{_FEW_CALLS} calls, "
            "so chance plays a large part."
        )
    if any(0 < row.calls < SMALLEST_GROUP for row in rows):
        yield f"To protect patients, figures of under {SMALLEST_GROUP} calls are withheld."
    if any(row.lost and row.target == "mean" for row in rows):
        yield (
            f"In a mean, a call that got no ambulance counts as {LOST_SECONDS // 60} "
            "minutes, or as "
            "twice the target if that is more."
        )
    if found.search and found.test:
        yield "A plan that only just meets a row on the training days will often miss it on others."
