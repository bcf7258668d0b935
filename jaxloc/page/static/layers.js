// The map layers under the stations: the squares with their legend, and the streets.

import { byId, make } from "./dom.js";

/** @import { Place, Squares, Streets } from "./shapes.js" */

const WATER = "#8fcfd4";
const ROAD = "#59636e";
/** @type {Record<string, number>} */
const WIDTHS = { river: 1.5, motorway: 2.4, trunk: 2, primary: 1.6, secondary: 1 };
const MINOR_WIDTH = 0.5;
const MOST_PLACE_NAMES = 14;

/** @param {Place} place */
export function toLatLng([east, north]) {
  return L.latLng(north, east);
}

/**
 * Panes keep their order, whichever is drawn last.
 * @param {L.Map} map
 * @param {string} name
 * @param {number} height
 */
function pane(map, name, height) {
  map.createPane(name).style.zIndex = `${height}`;
  return name;
}

/**
 * @param {L.Map} map
 * @param {Streets} streets
 */
export function drawStreets(map, streets) {
  const renderer = L.canvas({ pane: pane(map, "streets", 320), padding: 0.5 });
  const look = { renderer, interactive: false };
  for (const [layer, lines] of Object.entries(streets.lines)) {
    const points = lines.map((line) => line.map(toLatLng));
    if (points.length === 0) continue;
    if (layer === "water") {
      L.polygon(points, { ...look, stroke: false, color: WATER, fillOpacity: 0.9 }).addTo(map);
    } else {
      const color = layer === "river" ? WATER : ROAD;
      const weight = WIDTHS[layer] ?? MINOR_WIDTH;
      L.polyline(points, { ...look, color, weight, opacity: 0.5 }).addTo(map);
    }
  }
  const names = pane(map, "place-names", 330);
  for (const { name, place } of streets.names.slice(0, MOST_PLACE_NAMES)) {
    const icon = L.divIcon({ className: "place-name", html: make("span", "", name) });
    L.marker(toLatLng(place), { icon, pane: names, interactive: false, keyboard: false }).addTo(
      map,
    );
  }
  const credit = new L.Control({ position: "bottomright" });
  credit.onAdd = () => make("div", "credit", streets.credit);
  credit.addTo(map);
}

export class SquareLayer {
  /** @param {L.Map} map */
  constructor(map) {
    this.renderer = L.canvas({ pane: pane(map, "squares", 310), padding: 0.5 });
    this.group = L.layerGroup().addTo(map);
    /** @type {Squares | null} */
    this.squares = null;
    /** @type {Map<string, string>} */
    this.about = new Map();
    map.on("mousemove", (event) => this.describe(event.latlng));
  }

  /**
   * @param {Squares} squares
   * @param {string} name of the layer
   */
  show(squares, name) {
    const layer = squares.layers[name];
    this.squares = squares;
    this.about = new Map(squares.cells.map((cell, at) => [`${cell}`, squares.about[at]]));

    // One shape for each colour is far quicker to draw than one for each square.
    this.group.clearLayers();
    for (const fillColor of new Set(layer.colours)) {
      const cells = squares.cells.filter((_, at) => layer.colours[at] === fillColor);
      const outlines = cells.map((cell) => [outline(cell, squares.metres)]);
      const look = { fillColor, fillOpacity: 0.85, color: "white", weight: 0.6, smoothFactor: 0 };
      L.polygon(outlines, { ...look, renderer: this.renderer, interactive: false }).addTo(
        this.group,
      );
    }

    const keys = layer.keys.map(([colour, text]) => {
      const swatch = make("i");
      swatch.style.background = colour;
      return make("span", "", swatch, text);
    });
    byId("legend-title").textContent = layer.title;
    byId("legend-keys").replaceChildren(...keys);
    byId("legend-note").textContent = squares.note;
  }

  /** @param {L.LatLng} pointer */
  describe(pointer) {
    if (!this.squares) return;
    const { metres, note } = this.squares;
    const cell = [Math.floor(pointer.lng / metres), Math.floor(pointer.lat / metres)];
    const about = this.about.get(`${cell}`);
    byId("legend-note").textContent = about ? `Here: ${about}` : note;
  }
}

/**
 * @param {[number, number]} cell
 * @param {number} metres
 */
export function outline([column, row], metres) {
  const [west, south] = [column * metres, row * metres];
  const [east, north] = [west + metres, south + metres];
  return [
    L.latLng(south, west),
    L.latLng(south, east),
    L.latLng(north, east),
    L.latLng(north, west),
  ];
}
