// The map. It is a plane in metres, with no tiles, so that nothing is fetched from elsewhere.

import { drawStreets, onTheMap, outline, SquareLayer } from "./backdrop.js";
import { byId } from "./dom.js";
import { stationNear } from "./dragging.js";
import { StationMarkers } from "./markers.js";
import { recalled, remember } from "./remembered.js";

/** @import { City, Desk, Edits } from "./shapes.js" */

export class PlanMap {
  /**
   * @param {City} city
   * @param {Desk} desk
   * @param {Edits} edits
   */
  constructor(city, desk, edits) {
    const map = L.map("map", {
      crs: L.CRS.Simple,
      minZoom: -13,
      maxZoom: 0,
      zoomSnap: 0.25,
      zoomDelta: 0.75,
      wheelPxPerZoomLevel: 120,
      doubleClickZoom: false, // A click already means a new site.
      attributionControl: false,
      zoomControl: false,
      trackResize: false,
    });
    setView(map, desk);
    L.control.zoom({ position: "topright" }).addTo(map);
    if (city.streets) drawStreets(map, city.streets);
    L.control.scale({ position: "bottomright", imperial: false }).addTo(map);
    this.squares = new SquareLayer(map);
    this.markers = new StationMarkers(map, edits, city.takesSites);

    map.on("click", ({ latlng, originalEvent }) => {
      if (this.markers.dragging.wasOn) return;
      const near = stationNear(map, this.markers.placed, latlng);
      if (near) {
        this.markers.open(near.station.name);
      } else if (this.markers.popup.isOpen()) {
        this.markers.popup.close();
      } else if (city.takesSites && originalEvent.detail < 2) {
        edits.move({ place: { east: latlng.lng, north: latlng.lat } });
      }
    });
    byId("hint").textContent = city.takesSites
      ? "Drag an ambulance. Click a station to add one, or the map to try a new site."
      : "Drag an ambulance to another station. Click a station to add or remove one.";
  }
}

/**
 * As it was before a reload; or else the whole area, in any window, until it is moved by hand.
 * @param {L.Map} map
 * @param {Desk} desk
 */
function setView(map, { squares, stations }) {
  const staffed = stations.filter(({ counts }) => counts.some((count) => count > 0));
  const places = staffed.flatMap(({ place }) => (place ? [onTheMap(place)] : []));
  const corners = squares?.cells.flatMap((cell) => outline(cell, squares.metres)) ?? [];
  const area = L.latLngBounds([...places, ...corners]);
  let isFitting = false;

  function show() {
    const view = recalled("view");
    isFitting = true;
    map.invalidateSize({ animate: false });
    if (view) {
      const [north, east, zoom] = JSON.parse(view);
      map.setView([north, east], zoom, { animate: false });
    } else {
      map.fitBounds(area, { padding: [30, 45], maxZoom: -3, animate: false });
    }
    isFitting = false;
  }

  show();
  window.addEventListener("resize", show);
  map.on("moveend", () => {
    const { lat, lng } = map.getCenter();
    if (!isFitting) remember("view", JSON.stringify([lat, lng, map.getZoom()]));
  });
}
