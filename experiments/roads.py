"""Road times against OSRM's on Edmonton, and their cost on a generated graph of a million nodes."""

import os
import tempfile
import warnings
from pathlib import Path

import numpy as np
import osmium
import pandas as pd

import jaxloc
from experiments import common


def edmonton():
    data = common.folder("osm")
    points = pd.read_csv(data / "edmonton_points.csv.gz", index_col="id")[["lat", "lon"]]
    theirs = pd.read_csv(data / "edmonton_osrm_seconds.csv.gz", index_col="station")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jaxloc.JaxlocWarning)
        ours = jaxloc.road_times(
            data / "edmonton.osm.pbf", points.loc[theirs.index], points.loc[theirs.columns]
        )
    ratio = ours / theirs.where(theirs > 0).to_numpy()
    return {
        "same_nearest": float(
            (
                np.nan_to_num(ours, nan=np.inf).argmin(0)
                == theirs.fillna(np.inf).to_numpy().argmin(0)
            ).mean()
        ),
        "ratio": float(np.nanmedian(ratio)),
        "median_scatter": float(np.nanmedian(np.abs(ratio / np.nanmedian(ratio) - 1))),
    }


def generated(folder, side=1000):
    """Synthetic: a grid of junctions 60 m apart, 231 stations, and 50,000 calls."""
    rng, step = np.random.default_rng(0), np.array([0.00054, 0.00076])
    with osmium.SimpleWriter(folder / "grid.osm.pbf") as writer:
        at = [45, -30] + step * (
            np.indices((side, side)).reshape(2, -1).T + rng.uniform(-0.2, 0.2, (side**2, 2))
        )
        for node, (latitude, longitude) in enumerate(at.tolist(), 1):
            writer.add_node(osmium.osm.mutable.Node(id=node, location=(longitude, latitude)))
        ids = np.arange(1, side**2 + 1).reshape(side, side)
        for way, nodes in enumerate([*ids.tolist(), *ids.T.tolist()], 1):
            tags = {"highway": "residential" if way % 15 else "primary"}
            tags |= {"oneway": "yes" if way % 8 == 1 else "-1"} if way % 4 == 1 else {}
            writer.add_way(osmium.osm.mutable.Way(id=way, nodes=nodes, tags=tags))
    stations, calls = (
        pd.DataFrame([45, -30] + step * rng.uniform(0, side, (count, 2)), columns=["lat", "lon"])
        for count in (231, 50_000)
    )
    stations.rename_axis("station").to_csv(folder / "stations.csv")
    times = pd.date_range("2025-01-01", periods=len(calls), freq="97s")
    calls.assign(time=times).to_csv(folder / "calls.csv", index=False)
    words = ["check", folder / "calls.csv", "--stations", folder / "stations.csv"]
    return common.measure_process(
        "-m", "jaxloc", *words, "--roads", folder / "grid.osm.pbf", cache=str(folder)
    )


def main() -> None:
    common.arguments(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        os.environ["XDG_CACHE_HOME"] = folder
        findings = {
            "edmonton": common.noted(edmonton()),
            "million_nodes": common.noted(generated(Path(folder))),
        }
    common.save("roads", findings)


if __name__ == "__main__":
    main()
