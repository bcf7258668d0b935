// The stations on the map: drag an ambulance away from one, or click it to add and remove.

import { onTheMap } from "./backdrop.js";
import { make } from "./dom.js";
import { pinBox, stepper } from "./stations.js";

/** @import { Desk, Edits, Station } from "./shapes.js" */

const SNAP_PIXELS = 13; // An ambulance that is dropped so near a station goes there.
const MOST_NAMES = 30; // in view

export class StationMarkers {
  /**
   * @param {L.Map} map
   * @param {Edits} edits
   * @param {boolean} takesSites
   */
  constructor(map, edits, takesSites) {
    this.map = map;
    this.edits = edits;
    this.takesSites = takesSites;
    this.lines = L.layerGroup().addTo(map);
    /** @type {Map<string, L.Marker>} */
    this.markers = new Map(); // by all that they show
    this.ring = L.circleMarker([0, 0], {
      radius: SNAP_PIXELS,
      className: "ring",
      interactive: false,
    });
    this.popup = L.popup({ offset: [0, -8], autoPanPadding: [20, 70], closeOnClick: false });
    /** @type {{ station: Station, at: L.LatLng }[]} */
    this.placed = [];
    this.shift = 0;
    this.opened = ""; // the station of the popup
    this.isDragging = false;
    map.on("moveend", () => this.nameThoseInView());
  }

  /**
   * @param {Desk} desk
   * @param {number} shift
   * @param {string | undefined} shiftName
   */
  show(desk, shift, shiftName) {
    if (this.isDragging) return; // An answer must not take the marker out of the hand.
    this.shift = shift;
    this.placed = desk.stations.flatMap((station) =>
      station.place ? [{ station, at: onTheMap(station.place) }] : [],
    );
    this.lines.clearLayers();
    const places = new Map(this.placed.map(({ station, at }) => [station.name, at]));
    for (const move of desk.moves.filter((each) => (each.shift ?? undefined) === shiftName)) {
      const ends = [move.source, move.target].flatMap((name) => places.get(name) ?? []);
      L.polyline(ends, { className: "move", interactive: false }).addTo(this.lines);
    }
    this.replaceChangedMarkers();
    this.nameThoseInView();
    if (this.popup.isOpen()) this.open(this.opened);
  }

  /** To draw hundreds afresh would take longer than the replay. */
  replaceChangedMarkers() {
    const before = this.markers;
    this.markers = new Map();
    for (const { station, at } of this.placed) {
      const key = this.lookOf(station);
      this.markers.set(key, before.get(key) ?? this.marker(station, at).addTo(this.map));
      before.delete(key);
    }
    for (const marker of before.values()) marker.remove();
  }

  /** @param {Station} station */
  lookOf(station) {
    const { name, place, counts, pinned } = station;
    return JSON.stringify([name, place, counts[this.shift], kindOf(station, this.shift), pinned]);
  }

  /**
   * @param {Station} station
   * @param {L.LatLng} at
   */
  marker(station, at) {
    const count = station.counts[this.shift];
    const disc = make("b", "", count ? `${count}` : "");
    const html = make("div", kindOf(station, this.shift), disc, make("span", "", station.name));
    html.classList.toggle("pinned", station.pinned);
    html.classList.toggle("site", station.isNew);
    html.dataset.station = station.name;
    const icon = L.divIcon({ className: "station", html, iconSize: [0, 0] });
    const zIndexOffset = count ? 1000 : 0;
    const draggable = count > 0;
    const marker = L.marker(at, {
      icon,
      draggable,
      zIndexOffset,
      keyboard: false,
      riseOnHover: true,
    });
    marker.on("click", () => this.open(station.name));
    marker.on("dragstart", () => this.pickUp(disc, at));
    marker.on("drag", () => this.aim(marker.getLatLng()));
    marker.on("dragend", () => this.drop(station, marker));
    return marker;
  }

  /**
   * @param {HTMLElement} disc
   * @param {L.LatLng} from
   */
  pickUp(disc, from) {
    this.isDragging = true;
    this.popup.close();
    disc.textContent = "1";
    disc.parentElement?.classList.add("dragged");
    L.circleMarker(from, { radius: 9, className: "left", interactive: false }).addTo(this.lines);
  }

  /** @param {L.LatLng} pointer */
  aim(pointer) {
    const near = this.near(pointer);
    if (near) this.ring.setLatLng(near.at).addTo(this.map);
    else this.ring.remove();
  }

  /**
   * @param {Station} station
   * @param {L.Marker} marker
   */
  drop(station, marker) {
    const pointer = marker.getLatLng();
    this.isDragging = false;
    this.ring.remove();
    this.replaceOnceAnswered(marker);
    const source = station.name;
    const target = this.near(pointer)?.station.name;
    if (target && target !== source) {
      this.edits.move({ source, target });
    } else if (!target && this.takesSites) {
      this.edits.move({ source, place: { east: pointer.lng, north: pointer.lat } });
    } else {
      this.edits.putBack();
    }
  }

  /**
   * Until then it stays where it was dropped.
   * @param {L.Marker} dropped
   */
  replaceOnceAnswered(dropped) {
    for (const [key, marker] of [...this.markers]) {
      if (marker !== dropped) continue;
      this.markers.delete(key);
      this.markers.set(`dropped ${key}`, marker);
    }
  }

  /** @param {L.LatLng} pointer */
  near(pointer) {
    const pixel = this.map.latLngToLayerPoint(pointer);
    let nearest = null;
    let least = SNAP_PIXELS;
    for (const each of this.placed) {
      const pixels = this.map.latLngToLayerPoint(each.at).distanceTo(pixel);
      if (pixels <= least) [nearest, least] = [each, pixels];
    }
    return nearest;
  }

  /** @param {string} name */
  open(name) {
    const found = this.placed.find(({ station }) => station.name === name);
    if (!found) {
      this.popup.close();
      return;
    }
    const { station, at } = found;
    const today = station.today ? `${station.today[this.shift]} today` : "";
    const content = make(
      "div",
      "about-station",
      make("h2", "", station.name),
      make("p", "", stepper(station, this.shift, this.edits), station.isNew ? "New site" : today),
      make("p", "", station.about),
      make("label", "", pinBox(station, this.edits), "Pinned: a search leaves it as it is"),
    );
    this.opened = name;
    this.popup.setLatLng(at).setContent(content).openOn(this.map);
  }

  /** Names would bury a crowded map. There, only the one that is pointed at shows. */
  nameThoseInView() {
    const view = this.map.getBounds();
    const inView = this.placed.filter(({ at }) => view.contains(at));
    const frame = this.map.getContainer();
    const inUse = inView.filter(({ station }) => kindOf(station, this.shift) !== "unused");
    frame.classList.toggle("naming-all", inView.length <= MOST_NAMES);
    frame.classList.toggle("naming-used", inUse.length <= MOST_NAMES);
    frame.classList.toggle("crowded", inView.length > 2 * MOST_NAMES);
  }
}

/**
 * @param {Station} station
 * @param {number} shift
 */
function kindOf({ counts, today }, shift) {
  const count = counts[shift];
  const before = (today ?? counts)[shift];
  if (count > before) return "gains";
  if (count > 0) return "kept";
  return before > 0 ? "emptied" : "unused";
}
