"""`jaxloc demo`."""

from typing import Annotated

import jaxloc
from jaxloc.cli import shared
from jaxloc.cli.flags import flag
from jaxloc.cli.output_files import PlanFiles
from jaxloc.cli.terminal import console, show_progress


def demo(
    *,
    files: PlanFiles,
    fleet: shared.Fleet = None,
    seed: Annotated[int, flag("The same seed gives the same plan.", "N")] = 0,
    roads: Annotated[bool, flag("Use its roads, its river and its hospitals.")] = False,
    kernel: shared.Kernel = None,
) -> None:
    """Solve a small synthetic city."""
    from jaxloc.inputs import sample

    files.check([])
    console().print("A synthetic city: planning on January, testing on February.\n")
    with show_progress() as progress:
        answer = jaxloc.recommend(
            shared.load_sample_on_roads() if roads else jaxloc.load(*sample.sample_city()),
            fleet,
            train=sample.TRAIN,
            test=sample.TEST,
            current=sample.TODAY,
            method=jaxloc.methods.VNS(patience=12),
            resample=500,
            seed=seed,
            kernel="auto" if kernel is None else kernel,
            progress=progress,
        )
    answer.document["synthetic"] = True
    files.save_and_print(answer)
