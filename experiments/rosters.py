"""Rosters on later months, beside one fleet all day for the same hours."""

import json
import tempfile
from pathlib import Path

from experiments import commands, common

CASES = {
    "montgomery 480": ("montgomery", "2016-02..2016-04", 480, {7: 12, 19: 12, 9: 12, 11: 12}),
    "montgomery 720": ("montgomery", "2016-02..2016-04", 720, {7: 12, 19: 12, 9: 12, 11: 12}),
    "houston 1680": (
        "houston",
        "2024-10..2024-11",
        1680,
        {7: 12, 19: 12, 10: 12, 6: 8, 14: 8, 22: 8},
    ),
}


def main() -> None:
    common.arguments(__doc__)
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        shifts, out = Path(scratch, "shifts.csv"), Path(scratch, "result.json")
        for name, (city, test, hours, lengths) in CASES.items():
            lines = [f"from {start},{start}:00,{length}" for start, length in lengths.items()]
            shifts.write_text("\n".join(["shift,start,hours", *lines]))
            words = [*commands.real(city, 10_000, test), "--shifts", shifts, "--unit-hours", hours]
            cost = common.measure_process("-m", "jaxloc", *words, "--out", out, cache=scratch)
            found = json.loads(out.read_text())
            shares = {key: round(found["test"][key], 4) for key in ("share", "share_queued")}
            rows.append(common.noted({"case": name, **shares, "all_day": found["all_day"], **cost}))
    common.save("rosters", {"cases": rows})


if __name__ == "__main__":
    main()
