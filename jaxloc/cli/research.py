"""The commands for studies and for measuring a machine."""

from pathlib import Path
from typing import Annotated

import typer

import jaxloc
from jaxloc.cli import options
from jaxloc.cli.delivery import ResultFile
from jaxloc.cli.options import option
from jaxloc.cli.printing import print_summary
from jaxloc.cli.terminal import showing_progress


def batch(
    study: Annotated[Path, typer.Argument(help="A TOML file; see docs/scale.md.", metavar="STUDY")],
    cluster: options.Cluster,
) -> None:
    """Solve a grid of fleets, standards, methods and seeds. Run it again to go on."""
    from jaxloc.replay.cluster import is_first

    cluster.join()
    with showing_progress() as progress:
        summary = jaxloc.run_study(study, progress)
    if is_first():
        print_summary(summary)


def benchmark(
    file: ResultFile,
    cluster: options.Cluster,
    days: Annotated[list[int] | None, option("Scenarios; may be repeated (30, 1000).", "N")] = None,
) -> None:
    """Measure the evaluator on this machine's CPU or GPUs, on synthetic days."""
    from jaxloc.tasks import benchmark as benchmarking

    file.check([])
    cluster.join()
    file.deliver(benchmarking.benchmark(days or [30, 1000]))
