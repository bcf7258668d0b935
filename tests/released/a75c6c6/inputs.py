"""The small synthetic inputs that release a75c6c6 was given: those of b9b865b, and these."""

from pathlib import Path

import numpy as np
import pandas as pd

from tests.released.b9b865b import inputs as earlier

PERIODS = """train = "2025-01-01..2025-01-02"
test = "2025-01-03..2025-01-04"
"""
FILES = {
    "posts.csv": """rank,station
1,Market Square
2,Ring Road
3,Old Town
4,Reservoir
5,Market Square
6,Lighthouse
7,Airfield
""",
    "sites.csv": """station,ambulances,latitude,longitude
Market Square,2,,
Old Town,1,,
Lighthouse,1,,
Mill Field,1,45.012,-30.071
North Bridge,2,45.062,-29.951
""",
    "sites_posts.csv": """rank,station,latitude,longitude
1,Market Square,,
2,North Bridge,45.062,-29.951
3,Lighthouse,,
4,Mill Field,45.012,-30.071
5,Market Square,,
6,Old Town,,
7,Ring Road,,
""",
    "roster_posts.csv": """rank,station,shift
1,Market Square,day
1,Market Square,night
2,Ring Road,day
2,Ring Road,night
3,Old Town,day
4,Reservoir,day
4,Reservoir,night
5,Market Square,day
5,Market Square,night
6,Lighthouse,day
6,Lighthouse,night
7,Old Town,peak
""",
    "roster_sites_posts.csv": """rank,station,shift,latitude,longitude
1,Market Square,day,,
1,Market Square,night,,
2,North Bridge,day,45.062,-29.951
2,North Bridge,night,45.062,-29.951
3,Lighthouse,day,,
3,Lighthouse,night,,
4,Mill Field,day,45.012,-30.071
5,Market Square,day,,
5,Market Square,night,,
6,Old Town,peak,,
7,Ring Road,day,,
7,Ring Road,night,,
""",
    # Project files as people write them, with the keys that `init` leaves out.
    "rules.toml": f"""format = 1
calls = "calls.csv"
stations = "limited.csv"
current = "today.csv"
standard = "1=9,2=15"
weight = {{ 1 = 4 }}
{PERIODS}queue = true
free_at = "clearing"
seed = 2
resample = 10
max_moves = 1
reading.where = ["District!=Harbour"]
travel.speed = 55
travel.service = 40
""",
    "full.toml": f"""calls = "responses.csv"
stations = "stations.csv"
roads = "roads.osm"
hospitals = "hospitals.csv"
shifts = "shifts.csv"
model = "roads.model.json"
current = "roster_posts.csv"
standard = {{ 1 = 9, 2 = 15 }}
weight = "1=4"
{PERIODS}no_queue = true
move_ups = 15
unit_hours = 156
resample = 10

[reading]
time_column = "Received"
zone_column = "District"
""",
    "study.toml": f"""format = 1
calls = "calls.csv"
stations = "stations.csv"
current = "today.csv"
{PERIODS}move_ups = 15
fleets = [6, 7, 8]
resample = 10
travel.speed = 55
options.patience = 3
""",
}


def write():
    earlier.write()
    for name, text in FILES.items():
        Path(name).write_text(text)
    calls, stations = pd.read_csv("calls.csv"), pd.read_csv("stations.csv")
    calls[["Received", "District", "Priority"]].to_csv("zoned.csv", index=False)
    zones = pd.Index(sorted(set(calls.District)), name="District")
    seconds = np.random.default_rng(0).integers(100, 1200, (len(zones), len(stations)))
    pd.DataFrame(seconds, zones, stations.station.tolist()).to_csv("matrix.csv")
