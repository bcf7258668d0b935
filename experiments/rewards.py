"""What another dispatch order, or a reward, adds to the time of a large batch."""

import functools

import numpy as np

import jaxloc
from experiments import common
from experiments.speed import solved
from jaxloc.search.neighbourhoods import shake


def main() -> None:
    common.arguments(__doc__)
    rng, rows = np.random.default_rng(0), []
    for city, fleet, count in (("montgomery", 20, 32_768), ("houston", 70, 4096)):
        instance, centre, constraints = solved(city, fleet)
        plans = np.stack([shake(centre, 2, constraints, rng) for _ in range(count)])
        arrays = instance.to_arrays()
        response = arrays["response"]
        extras = {
            "neither": {},
            "order": {"preference": response},
            "8 bits": {"reward": (255 - response // 8).clip(0)},
            "12 bits": {"reward": (4095 - response).clip(0)},
        }
        instances = {k: jaxloc.Instance.from_arrays(**arrays, **v) for k, v in extras.items()}
        for kernel, batch in (("numba", plans), ("jax", plans[: count // 16])):
            seconds = dict.fromkeys(extras, np.inf)
            for name in [*extras] * 3:
                work = functools.partial(jaxloc.scores, instances[name], batch, kernel=kernel)
                seconds[name] = min(seconds[name], common.seconds(work))
            ratios = {name: round(each / seconds["neither"], 2) for name, each in seconds.items()}
            rows.append(common.noted({"city": city, "kernel": kernel} | ratios))
    common.save("rewards", {"rows": rows})


if __name__ == "__main__":
    main()
