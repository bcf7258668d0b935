// The what-if panel: a form that sets one change, and a list of those that are in force.

import { button, byId, find, make, refill, whenSubmitted } from "./dom.js";

/** @import { City, Workspace } from "./shapes.js" */

export class ChangePanel {
  /**
   * @param {City["changes"]} possible
   * @param {(changes: string[]) => void} apply
   */
  constructor(possible, apply) {
    this.apply = apply;
    /** @type {string[]} */
    this.changes = [];
    const names = find("change-name", HTMLSelectElement);
    names.append(...possible.map(({ name, words, unit }) => new Option(`${words}, ${unit}`, name)));
    whenSubmitted("change-form", () => {
      const { name, unit } = possible[names.selectedIndex];
      const amount = find("change-amount", HTMLInputElement).valueAsNumber;
      const change = `${name}=${amount < 0 ? "" : "+"}${amount}${unit}`;
      apply([...this.changes.filter((each) => getSubject(each) !== getSubject(change)), change]);
    });
  }

  /** @param {Workspace} workspace */
  show({ whatIf, figures }) {
    this.changes = whatIf.map(({ text }) => text);
    const rows = whatIf.map(({ text, words }) => {
      const remove = () => this.apply(this.changes.filter((each) => each !== text));
      const control = make("td", "", button("×", `Remove ${words}`, remove));
      return make("tr", "", make("td", "words", words), control);
    });
    refill(byId("change-rows"), rows);
    const cost = figures.details.find(({ id }) => id === "what-if");
    byId("change-cost").textContent = cost && "text" in cost ? cost.text : "There are none yet.";
  }
}

/** @param {string} change */
function getSubject(change) {
  return change.slice(0, change.lastIndexOf("=")).trim().toLowerCase();
}
