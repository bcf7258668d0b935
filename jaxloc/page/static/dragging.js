// Dragging one ambulance: to a station, to a new site, or back where it came from.

/** @import { Edits, Placed } from "./shapes.js" */

const SNAP_PIXELS = 13; // A click or a drop this near a station means that station.

/**
 * @param {L.Map} map
 * @param {Placed[]} stations
 * @param {L.LatLng} pointer
 */
export function findStationNear(map, stations, pointer) {
  const pixel = map.latLngToLayerPoint(pointer);
  let nearest;
  let least = SNAP_PIXELS;
  for (const each of stations) {
    const pixels = map.latLngToLayerPoint(each.at).distanceTo(pixel);
    if (pixels > least) continue;
    nearest = each;
    least = pixels;
  }
  return nearest;
}

export class Dragging {
  /**
   * @param {L.Map} map
   * @param {Edits} edits
   * @param {boolean} takesSites
   * @param {() => Placed[]} stations
   */
  constructor(map, edits, takesSites, stations) {
    this.map = map;
    this.edits = edits;
    this.takesSites = takesSites;
    this.stations = stations;
    const look = { radius: SNAP_PIXELS, className: "ring", interactive: false };
    this.ring = L.circleMarker([0, 0], look);
    this.isOn = false;
    this.wasOn = false; // since the button went down, so that the click after a drag is ignored
    this.isCancelled = false;
    this.pointer = new MouseEvent("pointermove");
    /** @type {WeakSet<L.Marker>} */
    this.displaced = new WeakSet(); // Each stays where it was dropped until the answer comes.

    document.addEventListener("pointerdown", (event) => this.follow(event), true);
    document.addEventListener("pointermove", (event) => this.follow(event), true);
    document.addEventListener("keydown", ({ key }) => {
      if (key !== "Escape") return;
      this.isCancelled = true;
      this.ring.remove();
    });
  }

  /** @param {PointerEvent} event */
  follow(event) {
    this.pointer = event;
    if (event.type === "pointerdown") this.wasOn = false;
  }

  /**
   * @param {L.Marker} marker
   * @param {string} source its station
   */
  watch(marker, source) {
    marker.on("dragstart", () => {
      this.isOn = true;
      this.wasOn = true;
      this.isCancelled = false;
      this.displaced.add(marker);
    });
    marker.on("drag", () => this.aim(marker));
    marker.on("dragend", () => this.drop(marker, source));
  }

  /** @param {L.Marker} marker */
  aim(marker) {
    const aimedAt = this.stationUnder(marker);
    if (aimedAt && !this.isCancelled) this.ring.setLatLng(aimedAt.at).addTo(this.map);
    else this.ring.remove();
  }

  /**
   * @param {L.Marker} marker
   * @param {string} source
   */
  drop(marker, source) {
    this.isOn = false;
    this.ring.remove();
    const target = this.stationUnder(marker)?.station.name;
    const element = this.elementUnder(marker);
    const isOnTheMap = element?.closest("#map") && !element.closest(".leaflet-control");
    const leadsNowhere = target === source || (!target && !this.takesSites);
    if (this.isCancelled || !isOnTheMap || leadsNowhere) {
      this.edits.putBack();
    } else if (target) {
      this.edits.move({ source, target });
    } else {
      const { lng, lat } = this.map.mouseEventToLatLng(this.pointer);
      this.edits.move({ source, place: { east: lng, north: lat } });
    }
  }

  /**
   * Returns the pointer's position, which need not be the marker's middle.
   * @param {L.Marker} marker
   */
  elementUnder(marker) {
    const elements = document.elementsFromPoint(this.pointer.clientX, this.pointer.clientY);
    return elements.find((element) => !marker.getElement()?.contains(element));
  }

  /**
   * Finds the nearest station within reach, or else one whose disc or name is pointed at.
   * @param {L.Marker} marker
   */
  stationUnder(marker) {
    const near = findStationNear(
      this.map,
      this.stations(),
      this.map.mouseEventToLatLng(this.pointer),
    );
    const name = this.elementUnder(marker)?.parentElement?.dataset.station;
    return near ?? this.stations().find(({ station }) => station.name === name);
  }
}
