// The page: it sends what the planner does, and shows what comes back.

import { byId, find, whenSubmitted } from "./dom.js";
import { showFigures, showPlans } from "./figures.js";
import { PlanMap } from "./map.js";
import { recalled, remember } from "./remembered.js";
import { askForCity, askForDesk, askForProgress } from "./server.js";
import { StationTable } from "./stations.js";

/** @import { Action, City, Desk, Edits } from "./shapes.js" */

const MILLISECONDS_BETWEEN_POLLS = 200;

class Page {
  /**
   * @param {City} city
   * @param {Desk} desk
   */
  constructor(city, desk) {
    this.city = city;
    this.desk = desk;
    this.waiting = 0; // requests
    this.isPolling = false;
    this.shifts = find("shift", HTMLSelectElement);
    this.layOut();

    /** @type {Edits} */
    const edits = {
      move: (move) => this.act({ action: "move", shift: this.shifts.value || undefined, ...move }),
      pin: (station, pinned) => this.act({ action: "pin", station, pinned }),
      putBack: () => this.show(),
    };
    this.table = new StationTable(edits);
    this.map = city.hasMap ? new PlanMap(city, desk, edits) : null;
    this.listen();
    showFigures(desk.figures);
    this.show();
  }

  layOut() {
    const { city } = this;
    byId("title").textContent = city.title;
    byId("map-frame").hidden = !city.hasMap;
    byId("download-points").hidden = !city.hasMap;
    byId("site-form").hidden = !city.takesSites;
    byId("other-shifts-key").hidden = city.shifts.length === 0;
    byId("look").hidden = !city.hasTest;
    byId("shift-choice").hidden = city.shifts.length === 0;
    const chosen = recalled("shift");
    this.shifts.append(
      ...city.shifts.map((name) => new Option(name, name, false, name === chosen)),
    );
    if (!chosen) this.leaveAnEmptyShift();
    for (const name of ["layer", "tab"]) {
      const value = recalled(name);
      if (value) radio(name, value).checked = true;
    }
    find("max-moves", HTMLInputElement).value = recalled("max-moves") ?? "3";
  }

  leaveAnEmptyShift() {
    const isStaffed = this.city.shifts.map((_, shift) =>
      this.desk.stations.some(({ counts }) => counts[shift] > 0),
    );
    if (!isStaffed[this.shifts.selectedIndex]) this.shifts.selectedIndex = isStaffed.indexOf(true);
  }

  listen() {
    for (const action of /** @type {const} */ (["undo", "redo", "suggest", "stop"])) {
      byId(action).addEventListener("click", () => this.act({ action }));
    }
    byId("take-as-today").addEventListener("click", () => this.act({ action: "today" }));
    byId("look").addEventListener("click", () => {
      this.act({ action: "look", period: this.desk.period.name === "train" ? "test" : "train" });
    });
    whenSubmitted("searches", () => {
      const limit = find("max-moves", HTMLInputElement);
      remember("max-moves", limit.value);
      this.act({ action: "optimise", max_moves: limit.value ? limit.valueAsNumber : null });
    });
    whenSubmitted("keep-form", async () => {
      const name = find("plan-name", HTMLInputElement);
      if (await this.act({ action: "keep", name: name.value })) name.value = "";
    });
    for (const id of ["shift", "layers", "tabs"]) {
      byId(id).addEventListener("change", () => {
        remember("shift", this.shifts.value);
        remember("layer", chosenOf("layer"));
        remember("tab", chosenOf("tab"));
        this.show();
      });
    }
    byId("error").addEventListener("click", () => showError(null));
    window.addEventListener("focus", () => this.act()); // Another tab may have changed the plan.
    document.addEventListener("keydown", (event) => this.undoByKey(event));
  }

  /** @param {KeyboardEvent} event */
  undoByKey(event) {
    const { target } = event;
    const isTyping = target instanceof HTMLInputElement && !/checkbox|radio/.test(target.type);
    if (isTyping || !(event.ctrlKey || event.metaKey) || event.key.toLowerCase() !== "z") return;
    event.preventDefault();
    byId(event.shiftKey ? "redo" : "undo").click();
  }

  /**
   * Resolves to whether it was done. With no action, it only fetches the latest.
   * @param {Action} [action]
   */
  async act(action) {
    this.wait(+1);
    try {
      const before = this.desk;
      this.desk = await askForDesk(action);
      // A search, an undo or another plan may have emptied the shift that is shown.
      if (action?.action !== "move" && this.desk.status !== before.status) this.leaveAnEmptyShift();
      showError(null);
      return true;
    } catch (error) {
      showError(error);
      return false;
    } finally {
      // The figures get a frame of their own, since the map takes longer to draw.
      showFigures(this.desk.figures);
      await nextFrame();
      this.show();
      this.wait(-1);
    }
  }

  /** @param {number} change */
  wait(change) {
    this.waiting += change;
    document.body.setAttribute("aria-busy", `${this.waiting > 0}`);
  }

  /** All but the figures. */
  show() {
    const { desk } = this;
    const isTest = desk.period.name === "test";
    byId("period").classList.toggle("test", isTest);
    byId("period-text").textContent = desk.period.text;
    byId("look").textContent = isTest ? "Back to training" : "Show the test period";
    byId("status").textContent = desk.status;
    byId("status").title = desk.status;
    byId("hint").classList.toggle("known", desk.canUndo);
    byId("pin-key").hidden = !desk.stations.some(({ pinned }) => pinned);
    byId("take-as-today").hidden = this.city.todayIsFixed || desk.hasToday;
    find("undo", HTMLButtonElement).disabled = !desk.canUndo;
    find("redo", HTMLButtonElement).disabled = !desk.canRedo;
    for (const tab of ["details", "stations", "plans"]) byId(tab).hidden = tab !== chosenOf("tab");

    const shift = Math.max(0, this.shifts.selectedIndex);
    showPlans(desk.plans, !this.city.todayIsFixed, (action) => this.act(action));
    if (chosenOf("tab") === "stations") this.table.show(desk.stations, shift);
    radio("layer", "change").disabled = !desk.hasToday;
    if (desk.squares) this.map?.squares.show(desk.squares, chosenOf("layer"));
    this.map?.markers.show(desk, shift, this.shifts.value || undefined);
    this.showSearch();
  }

  showSearch() {
    const isSearching = this.desk.search !== null;
    const hadFocus = byId(isSearching ? "searches" : "searching").contains(document.activeElement);
    byId("searches").hidden = isSearching;
    byId("searching").hidden = !isSearching;
    byId("progress").textContent = this.desk.search;
    if (hadFocus) byId(isSearching ? "stop" : "suggest").focus();
    if (isSearching && !this.isPolling) this.followSearch().catch(showError);
  }

  async followSearch() {
    this.isPolling = true;
    try {
      for (let search = this.desk.search; search !== null; ) {
        byId("progress").textContent = search;
        await new Promise((resolve) => setTimeout(resolve, MILLISECONDS_BETWEEN_POLLS));
        ({ search } = await askForProgress());
      }
    } finally {
      this.isPolling = false;
    }
    await this.act();
  }
}

/**
 * @param {string} name
 * @param {string} value
 */
function radio(name, value) {
  const selector = `input[name="${name}"][value="${value}"]`;
  return /** @type {HTMLInputElement} */ (document.querySelector(selector));
}

/** @param {string} name of a group of radio buttons */
function chosenOf(name) {
  const selector = `input[name="${name}"]:checked`;
  return /** @type {HTMLInputElement} */ (document.querySelector(selector)).value;
}

/** A tab in the background draws none, and must not wait for one. */
function nextFrame() {
  return new Promise((resolve) => {
    if (document.hidden) resolve(null);
    else requestAnimationFrame(() => setTimeout(resolve));
  });
}

/** @param {unknown} error */
function showError(error) {
  byId("error").hidden = error === null;
  byId("error").textContent = error instanceof Error ? error.message : "";
}

try {
  new Page(await askForCity(), await askForDesk());
} catch (error) {
  showError(error);
}
