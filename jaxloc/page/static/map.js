// The map. It is a plane in metres, with no tiles, so that nothing is fetched from elsewhere.

import { byId } from "./dom.js";
import { findStationNear } from "./dragging.js";
import { drawStreets, outline, SquareLayer, toLatLng } from "./layers.js";
import { StationMarkers } from "./markers.js";
import { loadSetting, saveSetting } from "./storage.js";

/** @import { City, Workspace, Edits } from "./shapes.js" */

const ZOOM_TO_A_STATION = -4.25; // about 20 metres to a pixel

export class PlanMap {
  /**
   * @param {City} city
   * @param {Workspace} workspace
   * @param {Edits} edits
   */
  constructor(city, workspace, edits) {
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
    this.map = map;
    byId("whole-area").addEventListener("click", setView(map, workspace));
    L.control.zoom({ position: "topright" }).addTo(map);
    if (city.streets) drawStreets(map, city.streets);
    L.control.scale({ position: "bottomright", imperial: false }).addTo(map);
    this.squares = new SquareLayer(map);
    this.markers = new StationMarkers(map, edits, city);

    map.on("click", ({ latlng, originalEvent }) => {
      if (this.markers.dragging.wasOn) return;
      const near = findStationNear(map, this.markers.placed, latlng);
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

  /**
   * Goes to the station with this name, or else the first whose name has it.
   * @param {string} name
   */
  locate(name) {
    const wanted = name.trim().toLowerCase();
    const { placed } = this.markers;
    const found =
      placed.find(({ station }) => station.name.toLowerCase() === wanted) ??
      placed.find(({ station }) => station.name.toLowerCase().includes(wanted));
    if (!found || !wanted) return false;
    this.map.setView(found.at, Math.max(this.map.getZoom(), ZOOM_TO_A_STATION), { animate: false });
    this.markers.open(found.station.name);
    return true;
  }
}

/**
 * Restores the view after a reload, or else fits the whole area until the user moves the map.
 * Returns a function that fits it again.
 * @param {L.Map} map
 * @param {Workspace} workspace
 */
function setView(map, { squares, stations }) {
  const staffed = stations.filter(({ counts }) => counts.some((count) => count > 0));
  const places = staffed.flatMap(({ place }) => (place ? [toLatLng(place)] : []));
  const corners = squares?.cells.flatMap((cell) => outline(cell, squares.metres)) ?? [];
  const area = L.latLngBounds([...places, ...corners]);
  let isFitting = false;

  function show() {
    const view = loadSetting("view");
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
    if (!isFitting) saveSetting("view", JSON.stringify([lat, lng, map.getZoom()]));
  });
  return () => {
    saveSetting("view", "");
    show();
  };
}
