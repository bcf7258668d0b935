"""Where along the roads a station could stand, and what such a spot is called."""

import numpy as np
from scipy.spatial import KDTree

from jaxloc.problem.arrays import Bools, Floats
from jaxloc.problem.travel import flat_km, from_flat_km
from jaxloc.roads.extract import LAYERS
from jaxloc.roads.network import middles_of_pieces
from jaxloc.roads.routing import Roads

_THROUGH_ROADS = ("trunk", "primary", "secondary", "tertiary")
_KM_BETWEEN_SPOTS = 0.08
_MOST_SPOTS = 2_000_000  # past one for each stretch; beyond that, they are farther apart
_KM_OF_A_STREET = 0.4  # A site is named after one so near.
_KM_OF_A_PLACE = 3.0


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

        stretch, along = middles_of_pieces(km, _KM_BETWEEN_SPOTS, _MOST_SPOTS)
        self._tree = KDTree(start[stretch] + along[:, None] * way[stretch], balanced_tree=False)
        self._street = extract.street[line[first[stretch]]]

    def _is_through_road(self) -> Bools:
        """[line]. Where the file has none, any road serves."""
        extract = self._extract
        _, _, snap_penalty = extract.road.T
        is_main = np.isin(extract.layer, [LAYERS.index(layer) for layer in _THROUGH_ROADS])
        through = extract.is_road() & is_main & (snap_penalty == 0)
        return through if through.any() else extract.is_road()

    def nearest(self, points: Floats, count: int) -> Floats:
        """[point, rank, (latitude, longitude)]: the nearest spots."""
        ranks = range(1, min(count, self._tree.n) + 1)
        _, spots = self._tree.query(flat_km(points, self._centre), ranks)
        positions = from_flat_km(self._tree.data[spots.ravel()], self._centre)
        return positions.reshape(*spots.shape, 2)

    def street_at(self, point: Floats) -> str:
        """Empty if no through road with a name is near."""
        km, spot = self._tree.query(flat_km(point[None], self._centre)[0])
        return str(self._extract.streets[self._street[spot]]) if km <= _KM_OF_A_STREET else ""

    def place_at(self, point: Floats) -> str:
        """The nearest suburb, village or the like; empty if none is near."""
        km = np.linalg.norm(flat_km(self._extract.places[:, :2], point), axis=1)
        if not (km <= _KM_OF_A_PLACE).any():
            return ""
        return str(self._extract.names[km.argmin()])
