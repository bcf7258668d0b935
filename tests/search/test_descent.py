import numpy as np

from jaxloc.constraints.constraints import Constraints
from jaxloc.methods import VNS
from jaxloc.search.descent import Climber, descend
from jaxloc.search.objectives import winners
from jaxloc.search.vns import whole_neighbourhoods


class TwoSummits:
    """Every plan between them is worth nothing."""

    def best(self, batches, keep):
        worth = {(1, 1, 0, 0): 1.0, (0, 0, 1, 1): 2.0}
        return {
            number: winners(np.array([worth.get(tuple(plan), 0.0) for plan in plans[:]]), keep)
            for number, plans in batches.items()
        }


def test_two_moves_are_tried_together_where_no_single_one_helps():
    climber = Climber(np.array([1, 1, 0, 0]))
    tiers = whole_neighbourhoods(Constraints.checked(tuple("ABCD"), 2), VNS())
    descend({0: climber.plan}, [climber], TwoSummits(), tiers)
    assert climber.plan.tolist() == [0, 0, 1, 1], "The descent stopped after the single moves."
