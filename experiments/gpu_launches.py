"""How full a GPU's launches would be in a default Houston solve. It is counted on the CPU.

The search is run as on a GPU, and each batch is cut as the fused kernel would cut it. This says
nothing of a GPU's speed.
"""

from unittest import mock

import numpy as np

import jaxloc
from experiments import common
from jaxloc.kernels.evaluator import Evaluator
from jaxloc.search import growing_samples

PLANS_IN_A_WARP = 1024
WARPS_IN_A_LAUNCH = 4096  # what the fused kernel's scratch memory allows with Houston's 231 sites
FULL = 3000


def launches_of(plans: int, lengths: np.ndarray) -> list[tuple[int, float]]:
    """The warps and the dispatches of each."""
    warps = -(-plans // PLANS_IN_A_WARP) * len(lengths)
    sizes = np.diff([*range(0, warps, WARPS_IN_A_LAUNCH), warps])
    return [(int(size), plans * lengths.sum() * size / warps) for size in sizes]


def main() -> None:
    common.arguments(__doc__)
    launches = []
    tallies = Evaluator.tallies

    def counting(evaluator, requests):
        for request in requests:
            lengths = evaluator.instance.lengths[request.scenarios]
            launches.extend(launches_of(len(request.plans), lengths))
        return tallies(evaluator, requests)

    with (
        mock.patch.object(growing_samples, "runs_on_an_accelerator", lambda: True),
        mock.patch.object(Evaluator, "tallies", counting),
    ):
        answer = jaxloc.recommend(
            common.city("houston"), 70, train=common.TRAIN["houston"], test="2024-10..2024-11"
        )
    warps, dispatches = np.transpose(launches)
    findings = {
        "dispatches": float(dispatches.sum()),
        "share_in_full_launches": round(
            float(dispatches[warps >= FULL].sum() / dispatches.sum()), 3
        ),
        "covered_on_later_months": round(answer.share, 4),
    }
    common.save("gpu_launches", common.noted(findings))


if __name__ == "__main__":
    main()
