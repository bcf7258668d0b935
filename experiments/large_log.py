"""Time and memory to read a synthetic log and evaluate one plan, at a tenth and at full size.

Every call has a position of its own, and all 231 stations are staffed, which is the worst case.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from experiments import common


def write_city(folder: Path, rows: int) -> None:
    rng = np.random.default_rng(0)

    def positions(count: int) -> dict[str, np.ndarray]:
        latitude, longitude = (rng.normal([45, -30], 0.12, (count, 2))).round(6).T
        return {"Latitude": latitude, "Longitude": longitude}

    time = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.exponential(100, rows).cumsum(), "s")
    calls = {"Incident": np.arange(rows), "Received": time.strftime("%m/%d/%Y %I:%M:%S %p")}
    pd.DataFrame(calls | positions(rows)).to_csv(folder / "calls.csv", index=False)
    stations = {"station": np.arange(231), "ambulances": 1}
    pd.DataFrame(stations | positions(231)).to_csv(folder / "stations.csv", index=False)


def main() -> None:
    args = common.arguments(__doc__, rows=[100_000, 1_000_000])
    found = []
    for rows in args.rows:
        with tempfile.TemporaryDirectory() as name:
            write_city(folder := Path(name), rows)
            sites = folder / "stations.csv"
            words = ("evaluate", folder / "calls.csv", "--stations", sites, "--plan", sites)
            cost = common.measure_process("-m", "jaxloc", *words, cache=name)
        found.append(common.noted({"rows": rows, **cost}))
    common.save("large_log", {"sizes": found})


if __name__ == "__main__":
    main()
