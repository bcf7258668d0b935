"""The change in coverage between two plans, by zone and by hour."""

import numpy as np
import pandas as pd

from jaxloc.analysis.intervals import ratio_interval
from jaxloc.problem.arrays import Floats
from jaxloc.replay.replay import Replay
from jaxloc.results.coverage import SMALLEST_GROUP
from jaxloc.results.findings import GroupChange
from jaxloc.scenarios.dates import DAY

_SMALL_ZONES = "(small zones)"


def pool_small_zones(zone: pd.Categorical) -> pd.Categorical:
    """Merge the zones that are too small to show separately, and sort the names."""
    small = np.bincount(zone.codes, minlength=len(zone.categories)) < SMALLEST_GROUP
    names = np.where(small, _SMALL_ZONES, np.asarray(zone.categories, object))
    in_order, code = np.unique(names, return_inverse=True)
    return pd.Categorical.from_codes(code[zone.codes], in_order).remove_unused_categories()


def compare_by_zone_and_hour(
    before: Replay, after: Replay
) -> tuple[list[GroupChange], list[GroupChange]]:
    zone = pool_small_zones(before.zone)
    hour = after.period.local % DAY // 3600
    names = [f"{h:02}:00–{h + 1:02}:00" for h in range(24)]
    hours = _compare_groups(before, after, pd.Categorical.from_codes(hour, names))
    zones = _compare_groups(before, after, zone)
    if (points := after.log.calls.point) is not None:
        real = after.period.is_logged
        by_zone = pd.DataFrame(points[after.instance.row[real]]).groupby(zone[real], observed=True)
        centres = by_zone.median()[by_zone.count()[0] >= SMALLEST_GROUP].round(2)
        for each in zones:
            if each.name in centres.index and each.name != _SMALL_ZONES:
                each.centre = centres.loc[each.name].tolist()
    return zones, [h for h in hours if h.calls >= SMALLEST_GROUP]


def _compare_groups(before: Replay, after: Replay, group: pd.Categorical) -> list[GroupChange]:
    day = after.day - after.day.min()
    shape = (len(group.categories), day.max() + 1)
    cell = np.ravel_multi_index((group.codes, day), shape)

    def sum_by_group_and_day(values: Floats | None) -> Floats:
        return np.bincount(cell, values, shape[0] * shape[1]).astype(float).reshape(shape)

    all_calls = sum_by_group_and_day(None)
    today = sum_by_group_and_day(before.covered).sum(1)
    new = sum_by_group_and_day(after.covered).sum(1)
    gain = sum_by_group_and_day(after.covered - before.covered)
    changes = []
    for code, name in enumerate(group.categories):
        days = all_calls[code] > 0
        if calls := int(all_calls[code].sum()):
            ends = ratio_interval(gain[code, days], all_calls[code, days], least=-1)
            shares = float(today[code] / calls), float(new[code] / calls)
            changes.append(GroupChange(name, calls, *shares, ends))
    return changes
