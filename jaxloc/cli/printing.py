"""Prints results on the terminal."""

import pandas as pd

from jaxloc.cli.printing_checks import print_check
from jaxloc.cli.summary import summarise
from jaxloc.cli.terminal import console, print_table
from jaxloc.outputs.blocks import DETAILS, Block, Bullets, Heading, Paragraph, Rows
from jaxloc.outputs.formatting import percent
from jaxloc.outputs.sections import collect_blocks
from jaxloc.results.findings import Findings


def print_findings(found: Findings, details: bool = False) -> None:
    if found.log:
        print_check(found, found.log)
    if found.workloads:
        _print_benchmark(found)
    blocks = collect_blocks(found)
    if details:
        for block in blocks:
            if block.view <= DETAILS:
                _print_block(block)
    elif blocks:
        for text in summarise(blocks):
            console().print(text)


def _print_block(block: Block) -> None:
    if isinstance(block, Heading):
        console().print(f"{block.text}." if block.level == 1 else f"\n{block.text}", style="bold")
    elif isinstance(block, Paragraph):
        console().print(block.text, style="yellow" if block.style == "warning" else None)
    elif isinstance(block, Bullets):
        console().print("\n".join(f"  - {line}" for line in block.lines))
    elif isinstance(block, Rows) and block.rows:
        print_table(block.headings, block.rows, block.left)


def print_study_summary(summary: pd.DataFrame) -> None:
    shown = summary[["method", "stopped", "fleet", "standard", "seed"]].rename(columns=str.title)
    if "unit_hours" in summary:
        shown = shown.assign(
            Fleet=shown["Fleet"].fillna(""), Hours=summary["unit_hours"].map("{:g}".format)
        )
    for period in ("train", "test"):
        if f"{period}_share" in summary:
            shown[period.title()] = summary[f"{period}_share"].map(percent)
        if f"{period}_rows_missed" in summary:
            shown[f"Rows missed, {period}"] = summary[f"{period}_rows_missed"]
    print_table(list(shown.columns), shown.itertuples(index=False), left=2)


def _print_benchmark(found: Findings) -> None:
    device = found.device
    console().print(f"{device.devices} × {device.kind}, {device.cores} cores; synthetic days:")
    print_table(
        (
            "Kernel",
            "Scenarios",
            "Calls",
            "Plans",
            "Seconds",
            "Million dispatches/s",
            "Equals the trace",
        ),
        [
            (
                row.kernel,
                row.scenarios,
                row.calls,
                row.plans,
                f"{row.seconds:.3f}",
                round(row.dispatches_per_second / 1e6),
                "yes" if row.equals_trace else "NO",
            )
            for row in found.workloads or []
        ],
        left=1,
    )
    for check in found.count_checks or []:
        outcome = f"{check.wrong} of {check.totals} are WRONG" if check.wrong else "all are right"
        console().print(f"Totals of {check.kernel} ({check.case}): {outcome}.")
    if found.timed_searches:
        rows = [
            (
                row.name,
                row.kernel,
                row.calls,
                f"{row.first_seconds:.1f}",
                "" if row.seconds is None else f"{row.seconds:.1f}",
                f"{row.share:.1%}",
            )
            for row in found.timed_searches
        ]
        headings = ("Search", "Kernel", "Calls", "Seconds", "Seconds again", "In time")
        print_table(headings, rows, left=2)
