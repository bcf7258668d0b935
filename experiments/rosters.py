"""Rosters on later months, beside one fleet all day with the same hours and handovers."""

import json
import tempfile
from pathlib import Path

from experiments import commands, common

COUNTY_SHIFTS = [(7, 12), (19, 12), (9, 12), (11, 12)]
CASES = {
    "montgomery 480": ("montgomery", 480, COUNTY_SHIFTS),
    "montgomery 720": ("montgomery", 720, COUNTY_SHIFTS),
    "houston 1680": ("houston", 1680, commands.HOUSTON_SHIFTS),
}


def main() -> None:
    args = common.arguments(__doc__, only=list(CASES))
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch, "result.json")
        for name in args.only:
            words = commands.with_shifts(*CASES[name], Path(scratch))
            cost = common.measure_process("-m", "jaxloc", *words, "--out", out, cache=scratch)
            found = json.loads(out.read_text())
            shares = {key: round(found["test"][key], 4) for key in ("share", "share_queued")}
            row = {"case": name, **shares, **_fair_comparison(found), **cost}
            rows.append(common.noted(row) | {"all_day": found["all_day"]})
    if args.only == list(CASES):
        common.save("rosters", {"cases": rows})


def _fair_comparison(found: dict) -> dict[str, float]:
    (all_day,) = found["all_day"]
    fair = all_day["same_handovers"]
    overtime = sum(shift["overtime_hours_a_day"] for shift in found["duty"]["shifts"])
    return {
        "overtime_hours_a_day": round(overtime, 1),
        "all_day_share": round(all_day["share"], 4),
        "same_handovers_share": round(fair["share"], 4),
        "same_handovers_overtime": round(fair["overtime_hours_a_day"], 1),
        "fair_gain_points": round(100 * fair["gain"]["share"], 1),
    }


if __name__ == "__main__":
    main()
