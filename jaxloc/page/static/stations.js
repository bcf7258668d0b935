// The table of stations, which does by keyboard all that the map does.

import { button, byId, find, make, refill, whenSubmitted } from "./dom.js";

/** @import { Edits, Station } from "./shapes.js" */

export class StationTable {
  /** @param {Edits} edits */
  constructor(edits) {
    this.edits = edits;
    this.source = find("move-source", HTMLSelectElement);
    this.target = find("move-target", HTMLSelectElement);
    this.filter = find("filter", HTMLInputElement);
    /** @type {Station[]} */
    this.stations = [];
    this.unitType = 0;
    this.wasShown = false;

    whenSubmitted("move-form", () => {
      edits.move({ source: this.source.value, target: this.target.value });
    });
    whenSubmitted("site-form", () => {
      const latitude = find("latitude", HTMLInputElement).valueAsNumber;
      const longitude = find("longitude", HTMLInputElement).valueAsNumber;
      edits.move({ position: { latitude, longitude } });
    });
    this.filter.addEventListener("input", () => this.show(this.stations, this.unitType));
    this.filter.addEventListener("keydown", ({ key }) => {
      if (key === "Enter") edits.locate(this.filter.value);
    });
  }

  /**
   * @param {Station[]} stations
   * @param {number} unitType
   */
  show(stations, unitType) {
    this.stations = stations;
    const staffed = stations.filter((station) => station.counts[unitType] > 0);
    offer(this.source, staffed, this.wasShown && unitType === this.unitType);
    offer(this.target, stations, this.wasShown);
    this.unitType = unitType;
    if (!this.wasShown && this.target.value === this.source.value) {
      this.target.value = stations.find(({ name }) => name !== this.source.value)?.name ?? "";
    }
    this.wasShown = true;
    find("move", HTMLButtonElement).disabled = staffed.length === 0;

    const wanted = this.filter.value.toLowerCase();
    const found = stations.filter((station) => station.name.toLowerCase().includes(wanted));
    const newFirst = [
      ...found.filter((each) => each.isNew),
      ...found.filter((each) => !each.isNew),
    ];
    const rows = newFirst.map((station) => this.row(station));
    refill(byId("station-rows"), rows);
  }

  /** @param {Station} station */
  row(station) {
    const count = station.counts[this.unitType];
    const today = station.today?.[this.unitType];
    const link = button(station.name, `Show ${station.name} on the map`, () =>
      this.edits.locate(station.name),
    );
    link.className = "link";
    const name = make("td", "words", station.place ? link : station.name);
    if (station.isNew) name.append(make("small", "", station.about));
    return make(
      "tr",
      today === undefined || today === count ? "" : "changed",
      name,
      make("td", "", `${today ?? ""}`),
      make("td", "middle", stepper(station, this.unitType, this.edits)),
      make("td", "middle", makePinBox(station, this.edits)),
    );
  }
}

/**
 * @param {Station} station
 * @param {number} unitType
 * @param {Edits} edits
 */
export function stepper({ name, counts }, unitType, edits) {
  const fewer = button("−", `Remove one from ${name}`, () => {
    if (counts[unitType] > 0) edits.move({ source: name });
  });
  // A button that is really disabled would drop the keyboard's focus.
  fewer.setAttribute("aria-disabled", `${counts[unitType] === 0}`);
  const more = button("+", `Add one at ${name}`, () => edits.move({ target: name }));
  return make("span", "stepper", fewer, make("b", "", `${counts[unitType]}`), more);
}

/**
 * @param {Station} station
 * @param {Edits} edits
 */
export function makePinBox({ name, pinned }, edits) {
  const box = make("input");
  box.type = "checkbox";
  box.checked = pinned;
  box.setAttribute("aria-label", `Pin ${name}`);
  box.addEventListener("change", () => edits.pin(name, box.checked));
  return box;
}

/**
 * @param {string[]} posts
 * @param {Edits} edits
 */
export function showPosts(posts, edits) {
  const rows = posts.map((station, at) => {
    const nth = posts.slice(0, at + 1).filter((each) => each === station).length;
    const which = nth > 1 ? `post ${nth} at ${station}` : station;
    /** @type {(text: string, verb: string, to: number) => HTMLElement} */
    const step = (text, verb, to) => {
      const isPossible = to >= 1 && to <= posts.length;
      const control = button(text, `${verb} ${which}`, () => {
        if (isPossible) edits.rank(station, at + 1, to);
      });
      control.setAttribute("aria-disabled", `${!isPossible}`);
      return control;
    };
    const steps = make("span", "stepper", step("↑", "Raise", at), step("↓", "Lower", at + 2));
    return make(
      "tr",
      "",
      make("td", "", `${at + 1}`),
      make("td", "words", station),
      make("td", "", steps),
    );
  });
  refill(byId("post-rows"), rows);
}

/**
 * @param {HTMLSelectElement} select
 * @param {Station[]} stations
 * @param {boolean} keepsChoice If the chosen station has gone, no other is chosen in its place.
 */
function offer(select, stations, keepsChoice) {
  const chosen = select.value;
  const options = stations.map(({ name }) => new Option(name, name, false, name === chosen));
  if (keepsChoice && !stations.some(({ name }) => name === chosen)) {
    options.unshift(new Option("choose…", "", false, true));
  }
  select.replaceChildren(...options);
}
