"""Each kind of unit's workload, and the calls that it took in place of a lesser kind."""

import numpy as np

from jaxloc.problem.travel import UNREACHABLE
from jaxloc.replay.replay import Replay
from jaxloc.results.kinds import KindWork


def summarise_kinds(replay: Replay) -> list[KindWork] | None:
    plan, pools = replay.plan, replay.instance.pools
    if not (pools and (kinds := plan.slots.kinds)):
        return None
    sending, served = pools.sending, ~replay.lost
    sent, rule = replay.dispatches.kind[served], pools.cases.rule[replay.instance.case][served]
    busy = np.bincount(sent, replay.seconds_busy[served], len(kinds))
    on_duty = replay.seconds_on_duty().sum(0)
    may_go = sending.farther < UNREACHABLE
    preference = sending.farther.astype(np.int64) * len(kinds) + sending.turn

    def count_in_place_of(kind: int, other: int) -> int | None:
        """A kind is lesser if it may serve fewer priorities, or where a rule prefers it."""
        serves_fewer = (may_go[:, kind] > may_go[:, other]).any()
        comes_first = (preference[:, other] < preference[:, kind]) & bool(sending.send)
        in_place = may_go[:, kind] & may_go[:, other] & (serves_fewer | comes_first)
        return int(in_place[rule[sent == kind]].sum()) if in_place.any() else None

    return [
        KindWork(
            kind=name,
            ambulances=int(plan.by_kind[kind]),
            unit_hours=round(float(plan.hours_by_kind[kind]), 6),
            calls=int((sent == kind).sum()),
            utilisation=min(1.0, float(busy[kind] / on_duty[kind])) if on_duty[kind] else None,
            in_place_of={
                kinds[other]: count
                for other in range(len(kinds))
                if (count := count_in_place_of(kind, other)) is not None
            },
        )
        for kind, name in enumerate(kinds)
    ]
