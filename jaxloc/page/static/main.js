// The page: it sends what the planner does, and shows what comes back.

import { ChangePanel } from "./changes.js";
import { byId, find, make, whenSubmitted } from "./dom.js";
import { showFigures, showPlans } from "./figures.js";
import { PlanMap } from "./map.js";
import { fetchCity, fetchProgress, fetchWorkspace } from "./server.js";
import { StationTable, showPosts } from "./stations.js";
import { loadSetting, saveSetting } from "./storage.js";

/** @import { Action, City, Workspace, Edits } from "./shapes.js" */

const MILLISECONDS_BETWEEN_POLLS = 200;

class Page {
  /**
   * @param {City} city
   * @param {Workspace} workspace
   */
  constructor(city, workspace) {
    this.city = city;
    this.workspace = workspace;
    this.waiting = 0; // requests
    this.isPolling = false;
    this.remark = ""; // after the server's status
    this.unitTypes = find("shift", HTMLSelectElement);
    this.layOut();

    /** @type {Edits} */
    const edits = {
      move: (move) => {
        const { shift, kind } = city.unitTypes[this.unitTypes.selectedIndex] ?? {};
        this.act({ action: "move", shift, kind, ...move });
      },
      pin: (station, pinned) => this.act({ action: "pin", station, pinned }),
      rank: (station, rank, to) => this.act({ action: "rank", station, rank, to }),
      locate: (name) => {
        const isFound = !this.map || this.map.locate(name);
        showError(isFound ? null : new Error(`No station's name has “${name}”.`));
      },
      putBack: () => this.show(),
    };
    this.edits = edits;
    this.table = new StationTable(edits);
    this.changes = new ChangePanel(city.changes, (changes) =>
      this.act({ action: "whatif", changes }),
    );
    this.map = city.hasMap ? new PlanMap(city, workspace, edits) : null;
    this.listen();
    showFigures(workspace.figures);
    this.show();
  }

  layOut() {
    const { city } = this;
    byId("title").textContent = city.title;
    byId("map-frame").hidden = !city.hasMap;
    byId("download-points").hidden = !city.hasMap;
    byId("site-form").hidden = !city.takesSites;
    const hasKinds = city.unitTypes.some(({ kind }) => kind);
    byId("other-shifts-key").hidden = city.unitTypes.length === 0;
    if (hasKinds) {
      byId("unit-type-label").textContent = city.shifts.length ? "Kind and shift" : "Kind";
      const others = city.shifts.length ? "Other kinds or shifts" : "Other kinds";
      byId("other-shifts-key").replaceChildren(make("b"), others);
    }
    byId("all-day-key").hidden = city.shifts.length === 0;
    byId("not-kept").hidden = city.keepsWork;
    byId("posts-tab").hidden = this.workspace.posts.length === 0;
    byId("look").hidden = !city.hasTest;
    byId("shift-choice").hidden = city.unitTypes.length === 0;
    const chosen = loadSetting("shift");
    this.unitTypes.append(
      ...city.unitTypes.map(({ name }) => new Option(name, name, false, name === chosen)),
    );
    if (!chosen) this.leaveAnEmptyType();
    for (const name of ["layer", "tab"]) {
      const value = loadSetting(name);
      if (value) radio(name, value).checked = true;
    }
    find("max-moves", HTMLInputElement).value = loadSetting("max-moves") ?? "3";
  }

  /** Returns whether it did. */
  leaveAnEmptyType() {
    const isStaffed = this.city.unitTypes.map((_, unitType) =>
      this.workspace.stations.some(({ counts }) => counts[unitType] > 0),
    );
    if (isStaffed.length === 0 || isStaffed[this.unitTypes.selectedIndex]) return false;
    this.unitTypes.selectedIndex = isStaffed.indexOf(true);
    return true;
  }

  listen() {
    for (const action of /** @type {const} */ (["undo", "redo", "suggest", "stop"])) {
      byId(action).addEventListener("click", () => this.act({ action }));
    }
    byId("take-as-today").addEventListener("click", () => this.act({ action: "today" }));
    byId("look").addEventListener("click", () => {
      this.act({
        action: "look",
        period: this.workspace.period.name === "train" ? "test" : "train",
      });
    });
    whenSubmitted("searches", () => {
      const limit = find("max-moves", HTMLInputElement);
      saveSetting("max-moves", limit.value);
      this.act({ action: "optimise", max_moves: limit.value ? limit.valueAsNumber : null });
    });
    whenSubmitted("keep-form", async () => {
      const name = find("plan-name", HTMLInputElement);
      if (await this.act({ action: "keep", name: name.value })) name.value = "";
    });
    const locate = find("locate", HTMLInputElement);
    whenSubmitted("locate-form", () => this.edits.locate(locate.value));
    locate.addEventListener("change", () => this.map?.locate(locate.value));
    for (const id of ["shift", "layers", "tabs"]) {
      byId(id).addEventListener("change", () => {
        saveSetting("shift", this.unitTypes.value);
        saveSetting("layer", getChoice("layer"));
        saveSetting("tab", getChoice("tab"));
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
      const before = this.workspace;
      this.workspace = await fetchWorkspace(action);
      // A search or another plan may have emptied the unit type that is shown.
      const keepsTheType = ["move", "undo", "redo"].includes(action?.action ?? "");
      const isNews = this.workspace.status !== before.status;
      if (isNews) this.remark = "";
      if (!keepsTheType && isNews && this.leaveAnEmptyType()) {
        const what = this.city.unitTypes[0].kind ? "" : "the shift ";
        this.remark = ` The map now shows ${what}“${this.unitTypes.value}”.`;
      }
      showError(null);
      return true;
    } catch (error) {
      showError(error);
      return false;
    } finally {
      // The figures get a frame of their own, since the map takes longer to draw.
      showFigures(this.workspace.figures);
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

  /** Draws everything except the figures. */
  show() {
    const { workspace } = this;
    const isTest = workspace.period.name === "test";
    byId("period").classList.toggle("test", isTest);
    byId("period-text").textContent = workspace.period.text;
    byId("look").textContent = isTest ? "Back to training" : "Show the test period";
    byId("status").textContent = workspace.status + this.remark;
    byId("status").title = workspace.status + this.remark;
    byId("unsaved").hidden = workspace.unsaved === null;
    byId("unsaved").textContent = workspace.unsaved;
    workspace.shifts.forEach((label, at) => {
      this.unitTypes.options[at].text = label;
    });
    const names = byId("station-names");
    if (names.childElementCount !== workspace.stations.length) {
      names.replaceChildren(...workspace.stations.map(({ name }) => new Option(name)));
    }
    byId("hint").classList.toggle("known", workspace.canUndo);
    byId("pin-key").hidden = !workspace.stations.some(({ pinned }) => pinned);
    byId("take-as-today").hidden = this.city.todayIsFixed || workspace.hasToday;
    find("undo", HTMLButtonElement).disabled = !workspace.canUndo;
    find("redo", HTMLButtonElement).disabled = !workspace.canRedo;
    for (const tab of ["details", "stations", "posts", "plans", "changes"])
      byId(tab).hidden = tab !== getChoice("tab");

    const unitType = Math.max(0, this.unitTypes.selectedIndex);
    showPlans(workspace.plans, !this.city.todayIsFixed, (action) => this.act(action));
    if (getChoice("tab") === "stations") this.table.show(workspace.stations, unitType);
    if (getChoice("tab") === "posts") showPosts(workspace.posts, this.edits);
    this.changes.show(workspace);
    radio("layer", "change").disabled = !workspace.hasToday;
    if (workspace.squares) this.map?.squares.show(workspace.squares, getChoice("layer"));
    this.map?.markers.show(workspace, unitType);
    this.showSearch();
  }

  showSearch() {
    const isSearching = this.workspace.search !== null;
    const hadFocus = byId(isSearching ? "searches" : "searching").contains(document.activeElement);
    byId("searches").hidden = isSearching;
    byId("searching").hidden = !isSearching;
    byId("progress").textContent = this.workspace.search;
    if (hadFocus) byId(isSearching ? "stop" : "suggest").focus();
    if (isSearching && !this.isPolling) this.followSearch().catch(showError);
  }

  async followSearch() {
    this.isPolling = true;
    try {
      for (let search = this.workspace.search; search !== null; ) {
        byId("progress").textContent = search;
        await new Promise((resolve) => setTimeout(resolve, MILLISECONDS_BETWEEN_POLLS));
        ({ search } = await fetchProgress());
      }
    } catch (error) {
      this.workspace.search = null; // The server has stopped, and its search with it.
      this.showSearch();
      throw error;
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
function getChoice(name) {
  const selector = `input[name="${name}"]:checked`;
  return /** @type {HTMLInputElement} */ (document.querySelector(selector)).value;
}

/** Waits for the next frame, except in a background tab, which draws none. */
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
  new Page(await fetchCity(), await fetchWorkspace());
} catch (error) {
  showError(error);
}
