// The figures and the plans side by side. The server sends them all as text.

import { button, byId, make, refill } from "./dom.js";

/** @import { Action, Detail, Figures, PlanRow } from "./shapes.js" */

/** @param {Figures} figures */
export function showFigures(figures) {
  const tiles = figures.tiles.map((tile) => {
    const figure = make("b", "", tile.figure);
    figure.id = tile.id;
    const note = make("small", "", tile.note);
    note.id = `${tile.id}-note`;
    return make("div", tile.tone, figure, make("span", "", tile.what), note);
  });
  byId("tiles").replaceChildren(...tiles);
  byId("verdict").textContent = figures.verdict;
  byId("verdict").classList.toggle("warning", figures.doubtful);
  const warnings = figures.warnings.map((text) => make("p", "warning", text));
  byId("warnings-of-the-plan").replaceChildren(...warnings);
  byId("details").replaceChildren(...figures.details.flatMap(makeDetail));
}

/** @param {Detail} detail */
function makeDetail(detail) {
  const body = makeBody(detail);
  body.id = detail.id;
  return detail.heading ? [make("h2", "", detail.heading), body] : [body];
}

/** @param {Detail} detail */
function makeBody(detail) {
  if ("text" in detail) return make("p", "", detail.text);
  if ("lines" in detail) return make("ul", "", ...detail.lines.map((line) => make("li", "", line)));
  /** @type {(tag: "th" | "td", cells: string[]) => HTMLElement} */
  const row = (tag, cells) =>
    make("tr", "", ...cells.map((cell, at) => make(tag, at < detail.left ? "words" : "", cell)));
  const body = make("tbody", "", ...detail.rows.map((cells) => row("td", cells)));
  return make("table", "", make("thead", "", row("th", detail.headings)), body);
}

/**
 * @param {PlanRow[]} plans
 * @param {boolean} canSetToday
 * @param {(action: Action) => void} act
 */
export function showPlans(plans, canSetToday, act) {
  const rows = plans.map(({ name, kind, share, gain, interval, about }) => {
    const controls = make("td");
    if (kind === "shown" && canSetToday) {
      controls.append(
        button("Make today's", "Take it as today's plan", () => act({ action: "today" })),
      );
    }
    if (kind === "today") {
      controls.append(button("Open", "Open today's plan", () => act({ action: "open" })));
    }
    if (kind === "kept") {
      controls.append(
        button("Open", `Open ${name}`, () => act({ action: "open", name })),
        button("×", `Delete ${name}`, () => {
          if (confirm(`Delete “${name}”? That cannot be undone.`)) act({ action: "delete", name });
        }),
      );
    }
    return make(
      "tr",
      kind,
      make("td", "words", make("b", "", name), make("small", "", about)),
      make("td", "", share),
      make("td", "", gain, make("small", "", interval)),
      controls,
    );
  });
  refill(byId("plan-rows"), rows);
}
