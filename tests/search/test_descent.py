import numpy as np

from jaxloc.constraints.constraints import Constraints
from jaxloc.methods import VNS
from jaxloc.search.descent import Incumbent, descend
from jaxloc.search.objectives import select_top
from jaxloc.search.vns import build_full_neighbourhoods


class TwoOptima:
    """Every plan between them is worth nothing."""

    def best(self, batches, keep):
        worth = {(1, 1, 0, 0): 1.0, (0, 0, 1, 1): 2.0}
        return {
            number: select_top(np.array([worth.get(tuple(plan), 0.0) for plan in plans[:]]), keep)
            for number, plans in batches.items()
        }


def test_two_moves_are_tried_together_where_no_single_one_helps():
    incumbent = Incumbent(np.array([1, 1, 0, 0]))
    neighbourhoods = build_full_neighbourhoods(Constraints.checked(tuple("ABCD"), 2), VNS())
    descend({0: incumbent.plan}, [incumbent], TwoOptima(), neighbourhoods)
    assert incumbent.plan.tolist() == [0, 0, 1, 1], "The descent stopped after the single moves."
