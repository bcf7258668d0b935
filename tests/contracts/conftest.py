import io
import json

import numpy as np
import pandas as pd

from tests.towns import call, position, stations_at, table_of

STATIONS = stations_at(A=0, B=4, C=9, D=16, E=24)


def contract(*rows):
    text = "\n".join(["zone,priority,minutes,target", *rows])
    return pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False)


def town(seed=0, days=40, a_day=14):
    """Most calls are in the Town, up to 10 km north, and some in the Hills beyond."""
    rng = np.random.default_rng(seed)
    calls = []
    for day in range(days):
        for _ in range(a_day):
            is_rural = rng.random() < 0.15
            km = rng.uniform(17, 27) if is_rural else rng.uniform(-1, 10)
            labels = {"zone": "Hills" if is_rural else "Town", "priority": rng.choice(["1", "2"])}
            calls.append(call(day, rng.integers(24), km, rng.integers(60), **labels))
    return table_of(calls)


def box(name, south, north, west=-5, east=5, holes=()):
    """A feature with these sides, in km."""

    def ring(south, north, west, east):
        corners = [(south, west), (south, east), (north, east), (north, west), (south, west)]
        return [[position(*each)["lon"], position(*each)["lat"]] for each in corners]

    rings = [ring(south, north, west, east), *(ring(*hole) for hole in holes)]
    geometry = {"type": "Polygon", "coordinates": rings}
    return {"type": "Feature", "properties": {"name": name}, "geometry": geometry}


def write_zones(folder, *features, **more):
    path = folder / "zones.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features} | more))
    return path


def measure(calls, trace, row):
    """A row's value, from the trace of a replay. Row 2 of a file is the table's first."""
    own = calls.loc[trace.row].assign(seconds=trace.response_seconds.astype(float).to_numpy())
    for name in ("zone", "priority"):
        own = own if row[name] is None else own[own[name] == row[name]]
    if row["target"] == "mean":
        return own.seconds.fillna(1800).mean() / 60
    return (own.seconds <= round(60 * row["minutes"])).mean()
