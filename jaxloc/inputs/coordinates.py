"""Reading positions."""

import numpy as np

from jaxloc.inputs import columns
from jaxloc.inputs.tables import Table
from jaxloc.problem.arrays import Floats


def read_points(table: Table) -> Floats:
    """[row, (latitude, longitude)]"""
    axes = []
    for role, limit in (("latitude", 90), ("longitude", 180)):
        column = columns.require(table, role)
        axes.append(table.numbers(column))
        problem = f"is not a {role}. Write decimal degrees from -{limit} to {limit}."
        table.refuse(column, ~(np.abs(axes[-1]) <= limit), problem)
    return np.stack(axes, axis=1)
