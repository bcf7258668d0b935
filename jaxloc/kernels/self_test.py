"""Small random cases on which a kernel's counts are checked."""

from dataclasses import replace

import numpy as np
import pandas as pd

from jaxloc.problem.arrays import Ints
from jaxloc.problem.instance import Instance


def build_test_cases() -> tuple[dict[str, Instance], Ints]:
    """Return an instance for each variant that a kernel compiles, and some plans for them."""
    calls, stations = shape = 600, 9
    rng = np.random.default_rng(0)
    response = np.where(rng.random(shape) < 0.2, np.inf, rng.integers(0, 9, shape))
    times = rng.integers(0, 999, calls), response, rng.integers(1, 90, shape)
    scenario = rng.integers(0, 2, calls)
    more = {"preference": rng.integers(0, 9, shape), "reward": rng.integers(0, 300, shape)}
    cases = {
        "plain": Instance.from_arrays(*times, scenario, standard=3),
        "order and reward": Instance.from_arrays(*times, scenario, standard=3, **more),  # type: ignore[arg-type]
    }
    groups = {"priority": pd.Categorical(rng.integers(0, 2, calls)), "weight": np.array([1.0, 2.0])}
    plans = rng.integers(0, 5, (70, stations))
    return {name: replace(each, **groups) for name, each in cases.items()}, plans
