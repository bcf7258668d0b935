"""`jaxloc batch`."""

from pathlib import Path
from typing import Annotated

import typer

import jaxloc
from jaxloc.cli import shared
from jaxloc.cli.terminal import show_progress


def batch(
    *,
    study: Annotated[Path, typer.Argument(help="A project file with lists.", metavar="STUDY")],
    kernel: shared.Kernel = None,
    cluster: shared.Cluster,
) -> None:
    """Solve a grid of fleets, standards, methods and seeds. Run it again to resume."""
    from jaxloc.cli.printing import print_study_summary
    from jaxloc.parallel.cluster import is_first

    cluster.join()
    with show_progress() as progress:
        summary = jaxloc.run_study(study, progress, kernel=kernel)
    if is_first():
        print_study_summary(summary)
