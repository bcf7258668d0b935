"""Proven optima: by enumeration on Montgomery, and of the covering models in San Francisco."""

import pandas as pd

import jaxloc
from experiments import common


def main() -> None:
    args = common.arguments(__doc__, fleets=[3, 5, 7])
    instance, enumerated = common.city("montgomery").instance("2016-01"), []
    for fleet in args.fleets:
        result = jaxloc.solve(instance, fleet, "exact")
        row = {"fleet": fleet, "covered": result.covered, "bound": result.bound, **result.details}
        enumerated.append(common.noted(row | {"seconds": round(result.seconds, 1)}))

    folder, covering = common.folder("san-francisco"), []
    metres = pd.read_csv(folder / "distances.csv").pivot(index="DestinationName", columns="name")
    people = pd.read_csv(folder / "tracts.csv", index_col="NAME").POP2000[metres.index]
    for method in ("mclp", "bacop2"):
        cover = jaxloc.solve_covering(metres, people, 4, method, standard=5000, capacity=1)
        sites = list(metres.distance.columns[cover.plan > 0])
        covering.append(common.noted({"method": method, "value": cover.objective, "sites": sites}))
    common.save("optima", {"montgomery": enumerated, "san_francisco": covering})


if __name__ == "__main__":
    main()
