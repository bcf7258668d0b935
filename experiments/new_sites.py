"""Three new sites from Montgomery's best plan for 25: their gain on later months, and the time."""

import json
import tempfile
from pathlib import Path

from experiments import common


def main():
    asked = common.arguments(__doc__, seeds=5, sites=3)
    data = common.folder("montgomery")
    solve = ["-m", "jaxloc", "solve", data / "calls.csv", "--stations", data / "stations.csv"]
    solve += ["--train", common.TRAIN["montgomery"], "--test", common.LATER["montgomery"]]
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        today, result = Path(folder, "today.json"), Path(folder, "result.json")
        common.measure_process(*solve, "--fleet", 25, "--out", today, cache=folder)
        for seed in range(asked.seeds):
            row = {"seed": seed}
            for name, sites in (("plain", 0), ("with_sites", asked.sites)):
                words = ["--current", today, "--seed", seed, "--new-sites", sites, "--out", result]
                row[name] = common.measure_process(*solve, *words, cache=folder)
                found = json.loads(result.read_text())
                row[name]["without_starting"] = found["timings"]["total"]
            row["gain"] = 100 * found["current"]["gain"]["share"]
            row["by_site"] = [100 * site["gain"] for site in found["siting"]["sites"]]
            rows.append(common.noted(row))
    common.save("new_sites", {"candidates": found["siting"]["candidates"], "runs": rows})


if __name__ == "__main__":
    main()
