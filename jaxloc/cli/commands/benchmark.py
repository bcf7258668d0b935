"""`jaxloc benchmark`."""

from typing import Annotated

from jaxloc.cli import shared
from jaxloc.cli.flags import flag
from jaxloc.cli.output_files import ResultFile
from jaxloc.task_options import KERNELS


def benchmark(
    *,
    file: ResultFile,
    cluster: shared.Cluster,
    days: Annotated[
        list[int] | None, flag("Time only batches, on so many days; may be repeated.", "N")
    ] = None,
    kernel: Annotated[
        str, flag("Time only this one; auto times all that can run.", "|".join(KERNELS))
    ] = "auto",
) -> None:
    """Check the counts, and time the kernels and whole searches here, on synthetic data."""
    from jaxloc.tasks import benchmark as task

    file.check([])
    cluster.join()
    file.save_and_print(task.benchmark(days, kernel))
