"""What a search is asked."""

from dataclasses import dataclass

from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.instance import Instance
from jaxloc.problem.plans import Rules


@dataclass(frozen=True, eq=False)
class Problem:
    instance: Instance
    rules: Rules
    weights: Floats  # [scenario]
    start: Ints | None = None  # a plan to begin from
