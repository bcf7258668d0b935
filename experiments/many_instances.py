"""Many instances solved inside one `jit`, beside a loop over `solve`."""

import functools
import time

import jax
import jax.numpy as jnp
import numpy as np

import jaxloc
from experiments import public


def search(score, key, start, rounds, tries):
    """Search one instance. Each round tries random moves, and makes the best unless that loses."""
    one_at = jnp.eye(len(start), dtype=start.dtype)

    def improve(plan, key):
        for_sources, for_targets = jax.random.split(key)
        sources = jax.random.choice(for_sources, len(plan), (tries,), p=(plan > 0).astype(float))
        targets = jax.random.choice(for_targets, len(plan), (tries,))
        plans = (plan[None] - one_at[sources] + one_at[targets]).at[0].set(plan)
        return plans[score(plans).sum(1).argmax()], None  # An overfilled station scores -1.

    return jax.lax.scan(improve, start, jax.random.split(key, rounds))[0]


def measure(work):
    """Return the result, and the seconds of a first and a second run."""
    seconds = []
    for _ in range(2):
        began = time.perf_counter()
        result = np.asarray(work())
        seconds.append(round(time.perf_counter() - began, 2))
    return result, {"first_seconds": seconds[0], "seconds": seconds[1]}


def main():
    args = public.parse_arguments(
        __doc__, instances=50, days=14, fleet=8, most=2, rounds=16, tries=128, seed=0
    )
    log, _ = public.load_city(args)
    instances = [log.resampled(args.days, args.train, seed=n) for n in range(args.instances)]
    stations = instances[0].n_stations
    start = jnp.bincount(jnp.arange(args.fleet) % stations, length=stations)
    one = functools.partial(search, start=start, rounds=args.rounds, tries=args.tries)
    search_all = jax.jit(jax.vmap(one))
    keys = jax.random.split(jax.random.key(args.seed), len(instances))

    def loop(method):
        return [
            jaxloc.solve(each, args.fleet, method, args.seed, capacity=args.most).plan
            for each in instances
        ]

    ways = {
        "one_jit": lambda: search_all(jaxloc.scorer(instances, args.most), keys),
        "loop": lambda: loop("vns"),
        "loop_without_shakes": lambda: loop(jaxloc.methods.VNS(patience=0)),
    }
    findings, covered = {"platform": jax.default_backend()}, {}
    for name, work in ways.items():
        plans, findings[name] = measure(work)
        pairs = zip(instances, plans, strict=True)
        covered[name] = np.array([jaxloc.covered_calls(each, [plan]).sum() for each, plan in pairs])
        findings[name]["share"] = covered[name].sum() / sum(each.n_calls for each in instances)
    findings["one_jit_is_as_good_in"] = int((covered["one_jit"] >= covered["loop"]).sum())
    public.save(args, "many_instances", findings)


if __name__ == "__main__":
    main()
