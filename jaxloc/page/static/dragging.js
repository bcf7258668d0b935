// Dragging one ambulance: to a station, to a new site, or back where it came from.

/** @import { Edits, Placed } from "./shapes.js" */

const SNAP_PIXELS = 13; // A click or a drop this near a station means that station.
const SLIP_PIXELS = 12; // A shorter drag is a slip of the hand.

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

/**
 * @param {DOMRect} box
 * @param {number} x
 * @param {number} y
 */
function isWithin({ left, right, top, bottom }, x, y) {
  return x >= left && x <= right && y >= top && y <= bottom;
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
    this.press = this.pointer;
    /** @type {DOMRect[]} */
    this.home = []; // where the pressed disc and its name were
    /** @type {WeakSet<L.Marker>} */
    this.displaced = new WeakSet(); // Each stays where it was dropped until the answer comes.

    document.addEventListener("pointerdown", (event) => this.follow(event), true);
    document.addEventListener("pointermove", (event) => this.follow(event), true);
    document.addEventListener("pointercancel", () => this.cancel(), true);
    document.addEventListener("contextmenu", () => this.cancel(), true);
    window.addEventListener("blur", () => this.cancel());
    document.addEventListener("keydown", ({ key }) => {
      if (key === "Escape") this.cancel();
    });
  }

  cancel() {
    this.isCancelled = true;
    this.ring.remove();
  }

  /** @param {PointerEvent} event */
  follow(event) {
    const isPress = event.type === "pointerdown";
    if (!event.isPrimary || (isPress && this.isOn)) {
      if (isPress) this.cancel(); // a second finger
      return;
    }
    this.pointer = event;
    if (!isPress) return;
    this.press = event;
    this.wasOn = false;
    this.isCancelled = false;
    const pressed = event.target instanceof Element && event.target.closest("[data-station]");
    this.home = pressed ? [...pressed.children].map((part) => part.getBoundingClientRect()) : [];
  }

  /** Whether the pointer has hardly moved, or is still on the disc that it pressed. */
  hasSlipped() {
    const { clientX: x, clientY: y } = this.pointer;
    if (Math.hypot(x - this.press.clientX, y - this.press.clientY) < SLIP_PIXELS) return true;
    const [disc] = this.home;
    return disc !== undefined && isWithin(disc, x, y);
  }

  /**
   * @param {L.Marker} marker
   * @param {string} source its station
   */
  watch(marker, source) {
    marker.on("dragstart", () => {
      this.isOn = true;
      this.wasOn = true;
      this.displaced.add(marker);
    });
    marker.on("drag", () => this.aim(marker));
    marker.on("dragend", () => this.drop(marker, source));
  }

  /** @param {L.Marker} marker */
  aim(marker) {
    const aimedAt = this.stationUnder(marker);
    if (aimedAt && !this.isCancelled && !this.hasSlipped())
      this.ring.setLatLng(aimedAt.at).addTo(this.map);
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
    const { clientX: x, clientY: y } = this.pointer;
    const takesASite = this.takesSites && !this.home.some((part) => isWithin(part, x, y));
    const leadsNowhere = target === source || (!target && !takesASite);
    // Until it is drawn afresh, it still stands for the station that it came from.
    marker.dragging?.disable();
    if (this.isCancelled || this.hasSlipped() || !isOnTheMap || leadsNowhere) {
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
