"""A real test of a predicted gain: Harold Hill fire station, which opened on 29 January 2010.

The model is fitted on 2009 alone, and nothing is tuned on what followed.
"""

import warnings

import numpy as np
import pandas as pd

import jaxloc
from experiments import common
from jaxloc.problem.travel import great_circle_km

BEFORE = "2009-01..2009-12"
AFTER = "2010-02..2011-01"
STATION = "Harold Hill"
MINUTES = 6


def measure_logged_shares(calls: pd.DataFrame, stations: pd.DataFrame) -> dict[str, list[float]]:
    """The percentage in time before and after: of all calls, and of those nearer other stations."""
    km = great_circle_km(calls[["lat", "lon"]].to_numpy(), stations[["lat", "lon"]].to_numpy())
    is_elsewhere = stations.station.to_numpy()[km.argmin(1)] != STATION
    month, in_time = calls.time.str[:7], calls.response_seconds <= 60 * MINUTES
    periods = [month.between(*period.split("..")) for period in (BEFORE, AFTER)]
    return {
        name: [round(100 * in_time[period & among].mean(), 2) for period in periods]
        for name, among in (("all", True), ("nearer_other_stations", is_elsewhere))
    }


def main() -> None:
    args = common.arguments(__doc__, seeds=3)
    warnings.simplefilter("ignore", jaxloc.JaxlocWarning)
    folder = common.folder("havering")
    calls, stations = (pd.read_csv(folder / f"{name}.csv") for name in ("calls", "stations"))
    before, after = folder / "before.csv", folder / "after.csv"
    earlier = calls[calls.time < "2010"]
    fit = jaxloc.calibrate(jaxloc.load(earlier, stations), current=before, standard=MINUTES)
    log = jaxloc.load(earlier, stations, model=fit)
    gain = jaxloc.evaluate(log, after, current=before, standard=MINUTES).document["current"]["gain"]

    # Where would jaxloc have put that station's engines, not knowing of it?
    unbuilt = jaxloc.load(earlier, stations[stations.station != STATION], model=fit)
    real = stations.loc[stations.station == STATION, ["lat", "lon"]].to_numpy()
    asked = {"current": before, "max_moves": 0, "new_sites": 1, "standard": MINUTES}
    proposals = []
    for seed in range(args.seeds):
        found = jaxloc.recommend(
            unbuilt, int(pd.read_csv(after).ambulances.sum()), seed=seed, **asked
        ).document
        points = np.array([[site["latitude"], site["longitude"]] for site in found["new_sites"]])
        proposals.append(
            {
                "sites": points.tolist(),
                "km_from_the_real_one": great_circle_km(points.reshape(-1, 2), real)
                .round(2)
                .ravel()
                .tolist(),
                "gain": round(100 * found["current"]["gain"]["share"], 2),
            }
        )
    figures = {
        "checks": fit.document["calibration"]["checks"],
        "unjudged": fit.document["calibration"]["model"].get("unjudged", []),
        "predicted_gain": round(100 * gain["share"], 2),
        "interval": [round(100 * end, 2) for end in gain["interval"]],
        "logged": measure_logged_shares(calls.dropna(subset="response_seconds"), stations),
        "proposals": proposals,
    }
    common.save("havering", common.noted(figures))


if __name__ == "__main__":
    main()
