"""Finding roadside spots where a station could stand, and their street and place names."""

import numpy as np
from scipy.spatial import KDTree

from jaxloc.problem.arrays import Bools, Floats
from jaxloc.problem.travel import flat_km, from_flat_km
from jaxloc.roads.extract import LAYERS
from jaxloc.roads.network import cut_into_pieces
from jaxloc.roads.routing import Roads

_THROUGH_ROADS = ("trunk", "primary", "secondary", "tertiary")
_KM_BETWEEN_SPOTS = 0.08
_MAX_SPOTS = 2_000_000  # plus one for each segment; a larger map gets wider spacing
_STREET_NAME_KM = 0.4  # A site is named after a street within this distance.
_PLACE_NAME_KM = 3.0


class Roadside:
    """Spots on through roads: between their nodes, and on no motorway, ramp, bridge or tunnel."""

    def __init__(self, roads: Roads) -> None:
        extract = self._extract = roads.extract
        self._centre = roads.network.centre
        line = extract.line_of_point()
        first = np.flatnonzero((np.diff(line) == 0) & self._is_through_road()[line[1:]])
        start = flat_km(extract.point[first], self._centre)
        way = flat_km(extract.point[first + 1], self._centre) - start
        km = np.linalg.norm(way, axis=1)

        stretch, along = cut_into_pieces(km, _KM_BETWEEN_SPOTS, _MAX_SPOTS)
        self._tree = KDTree(start[stretch] + along[:, None] * way[stretch], balanced_tree=False)
        self._street = extract.street[line[first[stretch]]]

    def _is_through_road(self) -> Bools:
        """Mark the lines that are through roads, or all roads if the file has none."""
        extract = self._extract
        _, _, snap_penalty = extract.road.T
        is_main = np.isin(extract.layer, [LAYERS.index(layer) for layer in _THROUGH_ROADS])
        through = extract.is_road() & is_main & (snap_penalty == 0)
        return through if through.any() else extract.is_road()

    def nearest(self, points: Floats, count: int) -> Floats:
        """Return the nearest spots as [point, rank, (latitude, longitude)]."""
        ranks = range(1, min(count, self._tree.n) + 1)
        _, spots = self._tree.query(flat_km(points, self._centre), ranks)
        positions = from_flat_km(self._tree.data[spots.ravel()], self._centre)
        return positions.reshape(*spots.shape, 2)

    def find_street(self, point: Floats) -> str:
        """Return the name of the nearest through road, or "" if none with a name is near."""
        km, spot = self._tree.query(flat_km(point[None], self._centre)[0])
        return str(self._extract.streets[self._street[spot]]) if km <= _STREET_NAME_KM else ""

    def find_place(self, point: Floats) -> str:
        """Return the name of the nearest suburb, village or the like, or "" if none is near."""
        km = np.linalg.norm(flat_km(self._extract.places[:, :2], point), axis=1)
        if not (km <= _PLACE_NAME_KM).any():
            return ""
        return str(self._extract.names[km.argmin()])
