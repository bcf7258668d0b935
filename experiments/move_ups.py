"""The ranked list of posts on later months, beside the dynamic MEXCLP rule. Calls queue.

That rule (Jagtenberg, Bhulai and van der Mei, 2015) sends an ambulance that clears to the station
where it adds the most expected coverage, given where the other free ones are heading. It moves no
other. It is built from the usual statement of it, and may use every station.
"""

import collections

import numpy as np

import jaxloc
from experiments import common
from jaxloc.problem.travel import flat_km

FLEETS = {"montgomery": 25, "houston": 70}
BUSY_FRACTIONS = (0.1, 0.3, 0.5)
LONGEST_MOVE = 15


def demand_of(instance):
    """Kinds of call: which stations cover each, and how many there are."""
    covers = instance.in_time(instance.travel.times(instance.place)[0])
    covers, calls = np.unique(covers, axis=0, return_counts=True)
    return covers.astype(np.float32), calls.astype(np.float32)


def dynamic_mexclp(instance, homes, demand, busy):
    """The share in time, and the minutes that free ambulances drive in all."""
    covers, calls = demand
    travel = instance.travel
    centre = travel.stations.mean(0)
    stations = flat_km(travel.stations, centre) * travel.seconds_per_km
    scenes = flat_km(travel.places[instance.place], centre) * travel.seconds_per_km
    goal = homes.copy()
    origin = stations[goal]
    since = np.full(len(goal), -1e12)  # when it cleared, or will
    is_out = np.zeros(len(goal), bool)
    within_reach = covers[:, goal].sum(1)
    response = np.zeros(instance.n_calls)
    waiting = collections.deque()
    driven = 0.0

    def send(unit, call, now, start):
        drive = np.hypot(*(scenes[call] - start))
        response[call] = now - instance.arrival[call] + travel.delay + drive
        is_out[unit] = True
        origin[unit] = scenes[call]
        since[unit] = instance.arrival[call] + response[call] + instance.service[call]

    for call, now in enumerate([*instance.arrival.tolist(), np.inf]):
        while (clears := np.where(is_out, since, np.inf)).min() <= min(now, 1e18):
            unit = clears.argmin()
            if waiting:
                send(unit, waiting.popleft(), since[unit], origin[unit].copy())
                continue
            goal[unit] = ((calls * np.float32(busy) ** within_reach) @ covers).argmax()
            within_reach += covers[:, goal[unit]]
            is_out[unit] = False
        if call == instance.n_calls:
            break
        if is_out.all():
            waiting.append(call)
            continue
        way = stations[goal] - origin
        length = np.hypot(*way.T)
        done = ((now - since) / length.clip(1e-9)).clip(0, 1)
        at = origin + way * done[:, None]
        unit = np.where(is_out, np.inf, np.hypot(*(at - scenes[call]).T)).argmin()
        driven += done[unit] * length[unit] / 60
        within_reach -= covers[:, goal[unit]]
        send(unit, call, now, at[unit])
    return float(instance.in_time(response).mean()), driven


def rival(log, city, test, plan):
    """Its busy fraction is the one that does best in the training month."""
    train, later = (log.instance(period, unbroken=True) for period in (common.TRAIN[city], test))
    homes = np.repeat(np.arange(len(plan)), list(plan.values()))
    demand = demand_of(train)
    busy = max(BUSY_FRACTIONS, key=lambda each: dynamic_mexclp(train, homes, demand, each)[0])
    share, minutes = dynamic_mexclp(later, homes, demand, busy)
    driving = minutes / len(homes) / len(log.calendar(test))
    return {
        "busy_fraction": busy,
        "share": round(share, 4),
        "driving_minutes_a_day": round(driving),
    }


def main() -> None:
    args = common.arguments(__doc__, seeds=3)
    rows = []
    for city, fleet in FLEETS.items():
        test = common.LATER[city]
        log = common.city(city)
        asked = {"train": common.TRAIN[city], "test": test, "queue": True, "alternatives": 0}
        for seed in range(args.seeds):
            found = jaxloc.recommend(log, fleet, move_ups=LONGEST_MOVE, seed=seed, **asked).document
            cases = {case.get("longest_minutes"): case for case in found["move_ups"]["cases"]}
            row = {"city": city, "seed": seed, "without": cases[None], "list": cases[LONGEST_MOVE]}
            fixed = jaxloc.recommend(log, fleet, free_at="road", seed=seed, **asked)
            row["best_fixed_plan"] = fixed.share
            if seed == 0:
                row["dynamic_mexclp"] = rival(log, city, test, fixed.document["plan"])
            rows.append(common.noted(row))
    common.save("move_ups", {"runs": rows})


if __name__ == "__main__":
    main()
