"""Dispatches per second through `covered_calls`, against threaded compiled baselines.

One city gets every kernel and baseline. Then on both real ones, the JAX kernel is set against C.
"""

import functools
import time

import numpy as np

import jaxloc
from experiments import common
from experiments.baselines import Compiled, naive_vmap, with_simpy
from jaxloc.constraints.constraints import Constraints
from jaxloc.search import neighbourhoods


def main() -> None:
    args = common.arguments(__doc__, city="montgomery", fleet=20, plans=32_768, only="")
    if args.only not in ("", "jax"):
        raise SystemExit("--only takes jax: the JAX kernel against C, and nothing else.")
    if args.city != "sample" and common.yardstick():
        rows = [*jax_against_c("montgomery", 20, 512), *jax_against_c("houston", 70, 256)]
        common.save("speed_jax", {"batches": rows})
    if not args.only:
        against_all(args)


@functools.cache
def solved(city, fleet):
    """The instance, a good plan, and the rules that its neighbours keep."""
    instance = common.city(city).instance(common.TRAIN[city])
    centre = jaxloc.solve(instance, fleet, jaxloc.methods.VNS(patience=0)).plan
    return instance, centre, Constraints.checked(instance.stations, fleet)


def jax_against_c(city, fleet, count):
    """The sides take turns, and each has its best time."""
    instance, centre, constraints = solved(city, fleet)
    in_c = common.yardstick()(*common.arrays(instance))
    rng = np.random.default_rng(0)
    batches = {
        "two moves": np.stack(
            [neighbourhoods.shake(centre, 2, constraints, rng) for _ in range(count)]
        ),
        "random": rng.multinomial(fleet, np.full(len(centre), 1 / len(centre)), count),
    }
    for name, plans in batches.items():
        sides = {"jax": functools.partial(jaxloc.covered_calls, instance, plans, kernel="jax")}
        for loop in ("by_station", "by_unit"):
            sides[loop] = functools.partial(in_c.covered_calls, plans, loop)
        expected = sides["jax"]()
        seconds = dict.fromkeys(sides, np.inf)
        for side in [*sides] * (2 if city == "houston" else 5):
            time.sleep(0.03)  # OpenMP's threads spin for a while.
            began = time.perf_counter()
            found = sides[side]()
            seconds[side] = min(seconds[side], time.perf_counter() - began)
            assert (found == expected).all(), side
        millions = count * instance.n_calls / 1e6
        ours = millions / seconds.pop("jax")
        theirs = millions / min(seconds.values())
        row = {"city": city, "batch": name, "plans": count}
        row["million_dispatches_per_second"] = {"jax": round(ours, 1), "c": round(theirs, 1)}
        yield common.noted(row | {"times_faster_than_c": round(ours / theirs, 1)})


def against_all(args) -> None:
    instance, centre, constraints = solved(args.city, args.fleet)
    arrays = common.arrays(instance)
    rng = np.random.default_rng(0)
    batches = {
        "two moves": np.stack(
            [neighbourhoods.shake(centre, 2, constraints, rng) for _ in range(args.plans)]
        ),
        "one move": np.ascontiguousarray(neighbourhoods.one_move(centre, constraints)[:], np.int64),
    }
    baselines = {"numba": Compiled(*arrays)}
    if in_c := common.yardstick():
        baselines["c"] = in_c(*arrays)

    rows = []
    for name, plans in batches.items():
        millions = len(plans) * instance.n_calls / 1e6
        ours = functools.partial(jaxloc.covered_calls, instance, plans)
        rates = {"jaxloc": millions / common.seconds(ours, 9)}
        on_jax = functools.partial(ours, kernel="jax")
        assert (on_jax() == ours()).all()
        rates["jaxloc_on_jax"] = millions / common.seconds(on_jax)
        for key, baseline in baselines.items():
            loops = [
                functools.partial(baseline.covered_calls, plans, loop)
                for loop in ("by_station", "by_unit")
            ]
            assert all((loop() == ours()).all() for loop in loops), key
            rates[key] = millions / min(common.seconds(loop) for loop in loops)
        # These two are so slow that a part of the batch must do.
        slow = {
            "naive_vmap": (naive_vmap(baselines["numba"]), plans[:512]),
            "simpy": (functools.partial(with_simpy, baselines["numba"]), plans[:8]),
        }
        for key, (replay, some) in slow.items():
            assert (replay(some) == ours()[: len(some)]).all(), key
            seconds = common.seconds(functools.partial(replay, some))
            rates[key] = len(some) * instance.n_calls / 1e6 / seconds
        row = {
            "batch": name,
            "plans": len(plans),
            "million_dispatches_per_second": {key: round(r, 2) for key, r in rates.items()},
            "times_faster_than": {key: round(rates["jaxloc"] / rates[key], 1) for key in baselines},
        }
        rows.append(common.noted(row))
    common.save(f"speed_{args.city}", {"fleet": args.fleet, "batches": rows})


if __name__ == "__main__":
    main()
