import numpy as np

from jaxloc.problem.plans import Plan, Slots
from jaxloc.problem.shifts import HOUR, Shifts


def test_a_rosters_fleet_is_the_most_on_duty_at_once():
    daily = [True] * 7
    shifts = Shifts.of([("day", 7 * HOUR, 12 * HOUR, daily), ("night", 19 * HOUR, 8 * HOUR, daily)])
    by_day_night_and_all_day = np.array([[2, 0, 0], [0, 1, 1]])
    plan = Plan(Slots(("A", "B"), shifts), by_day_night_and_all_day.ravel())
    assert plan.named() == {"A": 2, "B": 2}
    assert plan.fleet == 3, "A is fullest by day, and B by night"
    assert (plan.ambulances, plan.unit_hours) == (4, 2 * 12 + 8 + 24)
