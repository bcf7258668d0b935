"""Write the synthetic sample city's files into data/."""

from pathlib import Path

import numpy as np
import pandas as pd

import jaxloc
from experiments import common
from experiments.known_city import KnownService, straight_km
from jaxloc.inputs.sample import TODAY
from jaxloc.inputs.sample_roads import sample_hospitals, sample_roads

_STAMP = "%m/%d/%Y %I:%M:%S %p"
_SECONDS_A_KM = 80  # of a car, so that a slow street counts as a longer one


def raw_export(calls: pd.DataFrame, stations: pd.DataFrame) -> str:
    """The same calls as a dispatch system might export them, served from today's stations."""
    rng = np.random.default_rng(0)
    log = jaxloc.load(calls, stations, travel=jaxloc.TravelModel(speed=55, delay=1.5))
    trace = jaxloc.evaluate(log, TODAY).trace
    assert trace is not None
    received = pd.to_datetime(calls.time)
    seconds = (trace.response_seconds * rng.lognormal(0, 0.12, len(calls))).astype(float).round()
    scene = received + pd.to_timedelta(seconds, "s")
    ems = pd.DataFrame(
        {
            "Incident No": [f"E{number:05}" for number in range(len(calls))],
            "Call Type": "EMS",
            "Received": received,
            "On Scene": scene,
            "Cleared": scene + pd.to_timedelta(calls.service_minutes, "min"),
            "Responding Station": trace.station,
            "District": calls.district,
            "Location": "(" + calls.latitude.astype(str) + ", " + calls.longitude.astype(str) + ")",
        }
    )
    second_units = ems.sample(150, random_state=1)
    second_units["On Scene"] += pd.Timedelta(minutes=4)
    fires = ems.sample(300, random_state=2).iloc[:, [0, 1, 2, 6, 7]]
    fires = fires.assign(
        **{"Incident No": fires["Incident No"].str.replace("E", "F"), "Call Type": "FIRE"}
    )
    fires["Received"] = rng.permutation(fires["Received"])
    ems.loc[ems.drop(second_units.index).sample(12, random_state=3).index, "Location"] = "NULL"
    rows = pd.concat([ems, second_units, fires]).sort_values("Received", kind="stable")
    title = "Sample City Dispatch (synthetic data)\nAll incidents by unit\n\n"
    return title + rows.to_csv(index=False, date_format=_STAMP, lineterminator="\n")


def write_tiered_variant(calls: pd.DataFrame, stations: pd.DataFrame, folder: Path) -> None:
    """Each station is in the district of its nearest call."""
    zone = calls.district.to_numpy()[straight_km(stations, calls).argmin(1)]
    stations.assign(zone=zone).to_csv(folder / "tiered_stations.csv", index=False)
    basic = ["Market Square", "Lighthouse", "Ring Road"]
    rows = [(name, "ALS", count - (name in basic)) for name, count in TODAY.items()]
    rows = [row for row in rows if row[2]] + [(name, "BLS", 1) for name in basic]
    today = pd.DataFrame(rows, columns=["station", "kind", "ambulances"])
    today.to_csv(folder / "tiered_today.csv", index=False)


def main() -> None:
    folder = common.HERE.parent / "data"
    calls, stations = jaxloc.sample_city()
    today = pd.DataFrame(TODAY.items(), columns=["station", "ambulances"])
    for name, table in (("calls", calls), ("stations", stations), ("today", today)):
        table.to_csv(folder / f"{name}.csv", index=False)
    write_tiered_variant(calls, stations, folder)
    (folder / "export.csv").write_text(raw_export(calls, stations))
    (folder / "roads.osm").write_text(sample_roads())
    sample_hospitals().to_csv(folder / "hospitals.csv", index=False)

    def km_by_road(origins: pd.DataFrame, destinations: pd.DataFrame) -> np.ndarray:
        return jaxloc.road_times(folder / "roads.osm", origins, destinations) / _SECONDS_A_KM

    service = KnownService(calls, stations, hospitals=sample_hospitals(), distances=km_by_road)
    responses = service.log(TODAY)
    responses.to_csv(folder / "responses.csv", index=False, date_format="%Y-%m-%d %H:%M:%S")


if __name__ == "__main__":
    main()
