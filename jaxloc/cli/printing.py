"""Results as text."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from rich import box
from rich.table import Table

from jaxloc.cli.terminal import console
from jaxloc.outputs.words import between, left_out, percent, points, search_notes, service_source

if TYPE_CHECKING:
    import pandas as pd


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]], left: int = 1) -> None:
    """The first `left` columns hold words, and the others numbers."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for index, heading in enumerate(headings):
        table.add_column(heading, justify="left" if index < left else "right", overflow="fold")
    for row in rows:
        table.add_row(*(f"{cell:,}" if isinstance(cell, int) else str(cell) for cell in row))
    console().print(table)


def print_answer(document: dict[str, Any]) -> None:
    printers = {"compare": _print_comparison, "benchmark": _print_benchmark, "check": _print_check}
    printers.get(document["command"], _print_plan)(document)


def print_summary(summary: "pd.DataFrame") -> None:
    shown = summary[["method", "stopped", "fleet", "standard", "seed"]].rename(columns=str.title)
    for period in ("train", "test"):
        if f"{period}_share" in summary:
            shown[period.title()] = summary[f"{period}_share"].map(percent)
    print_table(list(shown.columns), shown.itertuples(index=False), left=2)


def _print_check(document: dict[str, Any]) -> None:
    log, understood = document["log"], document["understood"]
    taken = understood["columns"] | understood["formats"]
    print_table(
        ("Read as", "Column or format"),
        [(k.replace("_", " "), v) for k, v in taken.items()],
        left=2,
    )

    daily, reach = log["calls_a_day"], log["out_of_reach"]
    standard = document["settings"]["standard"]
    facts = {
        "Period": log["period"],
        "Days": f"{log['days']:,} with calls, {log['days_without_calls']:,} without",
        "Calls": f"{log['calls']:,}, from {understood['rows']:,} rows",
        "Calls a day": f"{daily['mean']:,.1f}, from {daily['least']:,} to {daily['most']:,}",
        "Around": log["centre"] and "latitude {}, longitude {}".format(*log["centre"]),
        "Stations": f"{log['stations']:,}",
        "Service time": f"{log['mean_service_minutes']:.1f} minutes on average; "
        + service_source(document),
        "Load": log["erlangs"]
        and f"{log['erlangs']:.1f} erlangs (ambulances out on average, at least)",
        "Out of reach": f"{reach['calls']:,} calls ({percent(reach['share'])}) "
        f"have no station within {standard:g} minutes",
        "Rows left out": "\n".join(left_out(document)) or "none",
        "Gaps in the log": _gaps(log["gaps"]),
    }
    print_table(("The log", ""), [fact for fact in facts.items() if fact[1]], left=2)
    if fit := log["travel_fit"]:
        _print_fit(fit)


def _gaps(gaps: dict[str, Any]) -> str:
    lines = [
        f"{gaps['count']:,}, of {gaps['hours']:,.1f} hours in all" if gaps["count"] else "none"
    ]
    for gap in gaps["longest"][:5]:
        lines.append(
            f"{gap['hours']:,.1f} h after {gap['after']} ({gap['calls_expected']:,} calls expected)"
        )
    return "\n".join(lines)


def _print_fit(fit: dict[str, Any]) -> None:
    console().print(
        f"The travel model against {fit['calls']:,} logged responses, which it is fitted to:"
    )
    rows = [
        (
            name,
            f"{q['median_error_minutes']:.1f} min",
            f"{q['mean_error_minutes']:.1f} min",
            percent(q["share_in_time"]),
        )
        for name, q in (("As set", fit["as_set"]), ("Fitted", fit["fitted"]))
    ]
    logged = ("Logged", "", "", percent(fit["logged_share_in_time"]))
    print_table(("", "Median error", "Mean error", "In time"), [*rows, logged])
    drive = (
        f" --speed {fit['speed']:.1f}"
        if fit["speed"]
        else f", and the matrix's times × {fit['drive_factor']:.2f}"
    )
    console().print(f"The fit is --delay {fit['delay']:.2f}{drive}")


def _print_benchmark(document: dict[str, Any]) -> None:
    device = document["device"]
    console().print(
        f"{device['devices']} × {device['kind']}, {device['cores']} cores; synthetic days:"
    )
    print_table(
        ("Scenarios", "Calls", "Plans", "Seconds", "Million dispatches/s", "Equals the trace"),
        [
            (
                *(row[key] for key in ("scenarios", "calls", "plans")),
                f"{row['seconds']:.3f}",
                round(row["dispatches_per_second"] / 1e6),
                "yes" if row["equals_trace"] else "NO",
            )
            for row in document["workloads"]
        ],
        left=0,
    )


def _print_plan(document: dict[str, Any]) -> None:
    staffed = {station: count for station, count in document["plan"].items() if count}
    console().print(f"Fleet of {sum(staffed.values())}, at {len(staffed)} of the stations:")
    print_table(("Station", "Ambulances"), staffed.items())

    console().print(f"Calls reached within {document['settings']['standard']:g} minutes:")
    periods = {name: document[name] for name in ("train", "test") if name in document}
    print_table(
        ("", "Period", "Calls", "Covered", "Share", "95% interval"),
        [
            (name.title(), p["period"], p["calls"], p["covered"], percent(p["share"]), between(p))
            for name, p in periods.items()
        ],
        left=2,
    )
    if "search" in document:
        for line in search_notes(document):
            console().print(line)


def _print_comparison(document: dict[str, Any]) -> None:
    runs, standard = document["runs"], document["settings"]["standard"]
    console().print(f"Calls reached within {standard:g} minutes; test {runs[0]['test']['period']}:")
    print_table(
        ("Fleet", "Method", "Train", "Test", "95% interval"),
        [
            (
                run["fleet"],
                run["method"] + ("" if run["search"]["stopped"] == "finished" else " *"),
                percent(run["train"]["share"]),
                percent(run["test"]["share"]),
                between(run["test"]),
            )
            for run in runs
        ],
        left=2,
    )
    if any(run["search"]["stopped"] != "finished" for run in runs):
        console().print("* Stopped early. The result file has the details.\n")
    if document["differences"]:
        console().print("Differences on the test period, in points, paired by day:")
        print_table(
            ("Fleet", "Methods", "Difference", "95% interval"),
            [
                (d["fleet"], f"{d['method']} - {d['over']}", points(d["share"]), between(d, points))
                for d in document["differences"]
            ],
            left=2,
        )
