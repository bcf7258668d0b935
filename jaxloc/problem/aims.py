"""What a search maximises, if not the share in time: the value of each response."""

from dataclasses import dataclass

import numpy as np

from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.contract import LOST_SECONDS
from jaxloc.problem.instance import Instance
from jaxloc.problem.rewards import Reward

_STRETCH = 3  # With noise, a trip this much longer than a curve seldom ends within it.


@dataclass(frozen=True, eq=False)
class Aim:
    """A curve of straight lines, flat beyond its ends. A lost call is worth 0."""

    name: str
    seconds: Floats  # rising
    values: Floats  # never rising
    steps: int = 4095  # the reward of the greatest value

    def value_of(self, seconds: Floats | Ints) -> Floats:
        return np.interp(seconds, self.seconds, self.values)

    def apply(self, instance: Instance) -> Instance:
        """Make this the instance's reward. With noise, that is the expected value."""
        width = int(self.seconds[-1]) + 2
        zeros = np.broadcast_to(np.int32(0), instance.n_calls)
        if noise := instance.noise:
            curves, curve = noise.tabulate(self.value_of, _STRETCH * width), noise.kind
        else:
            curves, curve = self.value_of(np.arange(width))[None], zeros
        steps = np.rint(curves * self.steps / self.values[0]).astype(np.int32)
        return instance.with_reward(Reward(steps, curve, zeros))


# A longer cap finds no better plans.
MEAN = Aim("mean", np.array([0.0, LOST_SECONDS]), np.array([1.0, 0.0]), steps=LOST_SECONDS)
