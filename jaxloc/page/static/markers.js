// The stations on the map, and the popup in which to add and remove their ambulances.

import { make, refill } from "./dom.js";
import { Dragging } from "./dragging.js";
import { toLatLng } from "./layers.js";
import { makePinBox, stepper } from "./stations.js";

/** @import { City, Workspace, Edits, Placed, Station } from "./shapes.js" */

const MOST_NAMES = 30; // in view

export class StationMarkers {
  /**
   * @param {L.Map} map
   * @param {Edits} edits
   * @param {City} city
   */
  constructor(map, edits, { takesSites, unitTypes }) {
    this.unitTypes = unitTypes;
    this.map = map;
    this.edits = edits;
    /** @type {Placed[]} */
    this.placed = [];
    this.unitType = 0;
    this.lines = L.layerGroup().addTo(map);
    /** @type {Map<string, L.Marker>} */
    this.markers = new Map(); // keyed by everything that they show
    this.dragging = new Dragging(map, edits, takesSites, () => this.placed);
    this.popup = L.popup({ offset: [0, -8], autoPanPadding: [20, 70], closeOnClick: false });
    this.content = make("div", "about-station"); // of the popup
    this.opened = ""; // its station

    map.on("moveend", () => this.nameThoseInView());
    document.addEventListener("keydown", ({ key }) => {
      if (key === "Escape") this.popup.close();
    });
  }

  /**
   * @param {Workspace} workspace
   * @param {number} unitType
   */
  show(workspace, unitType) {
    if (this.dragging.isOn) return; // A reply must not replace the marker being dragged.
    this.unitType = unitType;
    this.placed = workspace.stations.flatMap((station) =>
      station.place ? [{ station, at: toLatLng(station.place) }] : [],
    );
    this.lines.clearLayers();
    const places = new Map(this.placed.map(({ station, at }) => [station.name, at]));
    const { shift = null, kind = null } = this.unitTypes[unitType] ?? {};
    for (const move of workspace.moves.filter(
      (each) => each.shift === shift && each.kind === kind,
    )) {
      const ends = [move.source, move.target].flatMap((name) => places.get(name) ?? []);
      L.polyline(ends, { className: "move", interactive: false }).addTo(this.lines);
    }
    this.replaceChangedMarkers();
    this.nameThoseInView();
    if (this.popup.isOpen()) this.open(this.opened);
  }

  /** Redraws only the markers that changed, since hundreds would take longer than the replay. */
  replaceChangedMarkers() {
    const before = this.markers;
    this.markers = new Map();
    for (const { station, at } of this.placed) {
      const key = this.lookOf(station);
      const drawn = before.get(key);
      if (drawn && !this.dragging.displaced.has(drawn)) {
        this.markers.set(key, drawn);
        before.delete(key);
      } else {
        this.markers.set(key, this.marker(station, at).addTo(this.map));
      }
    }
    for (const marker of before.values()) marker.remove();
  }

  /** @param {Station} station */
  lookOf(station) {
    const { name, place, counts, pinned } = station;
    return JSON.stringify([
      name,
      place,
      counts[this.unitType],
      counts.at(-1),
      this.classify(station),
      pinned,
    ]);
  }

  /**
   * @param {Station} station
   * @param {L.LatLng} at
   */
  marker(station, at) {
    const count = station.counts[this.unitType];
    const disc = make("b", "", `${count || station.counts.at(-1) || ""}`);
    const name = make("span", "", station.name);
    // A name may lie over another station, so it can be clicked but not dragged.
    for (const press of ["pointerdown", "mousedown", "touchstart"]) {
      name.addEventListener(press, (event) => event.stopPropagation());
    }
    const html = make("div", this.classify(station), disc, name);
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
    marker.on("click", () => {
      if (!this.dragging.wasOn && !this.dragging.displaced.has(marker)) this.open(station.name);
    });
    marker.on("dragstart", () => this.pickUp(disc, at));
    this.dragging.watch(marker, station.name);
    return marker;
  }

  /**
   * @param {HTMLElement} disc
   * @param {L.LatLng} from
   */
  pickUp(disc, from) {
    this.popup.close();
    disc.textContent = "1";
    disc.parentElement?.classList.add("dragged");
    L.circleMarker(from, { radius: 9, className: "left", interactive: false }).addTo(this.lines);
  }

  /** @param {string} name */
  open(name) {
    const found = this.placed.find(({ station }) => station.name === name);
    if (!found) {
      this.popup.close();
      return;
    }
    const { station, at } = found;
    const today = station.today ? `${station.today[this.unitType]} today` : "";
    refill(this.content, [
      make("h2", "", station.name),
      make("p", "", stepper(station, this.unitType, this.edits), today),
      make("p", "", station.about),
      make("label", "", makePinBox(station, this.edits), "Pinned: a search leaves it as it is"),
    ]);
    this.opened = name;
    if (!this.popup.isOpen() || !at.equals(this.popup.getLatLng() ?? at)) {
      this.popup.setLatLng(at).setContent(this.content).openOn(this.map);
    }
  }

  /** On a crowded map, only the name that is pointed at is shown. */
  nameThoseInView() {
    const view = this.map.getBounds();
    const inView = this.placed.filter(({ at }) => view.contains(at));
    const frame = this.map.getContainer();
    const inUse = inView.filter(({ station }) => this.classify(station) !== "unused");
    frame.classList.toggle("naming-all", inView.length <= MOST_NAMES);
    frame.classList.toggle("naming-used", inUse.length <= MOST_NAMES);
    frame.classList.toggle("crowded", inView.length > 2 * MOST_NAMES);
  }

  /** @param {Station} station */
  classify({ counts, today }) {
    const count = counts[this.unitType];
    const before = (today ?? counts)[this.unitType];
    if (count > before) return "gains";
    if (count > 0) return "kept";
    if (before > 0) return "emptied";
    // A kind's last type works all day, and so is on duty in this shift too.
    const kinds = this.unitTypes.map(({ kind }) => kind);
    if (counts[kinds.lastIndexOf(kinds[this.unitType])]) return "all-day";
    return counts.some((ofAType) => ofAType > 0) ? "other-shifts" : "unused";
  }
}
