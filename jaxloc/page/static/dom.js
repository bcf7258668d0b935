// Making and finding elements. Text is only ever set as text, so a name cannot become markup.

let lastClicked = ""; // a button's label

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} className
 * @param {(Node | string)[]} children
 */
export function make(tag, className = "", ...children) {
  const element = document.createElement(tag);
  element.className = className;
  element.append(...children);
  return element;
}

/**
 * @param {string} text
 * @param {string} label what a screen reader says
 * @param {() => void} onClick
 */
export function button(text, label, onClick) {
  const element = make("button", "", text);
  element.type = "button";
  element.setAttribute("aria-label", label);
  element.addEventListener("click", ({ detail }) => {
    // After the first click of two, another row's button may have slid under the pointer.
    if (detail > 1 && label !== lastClicked) return;
    lastClicked = label;
    onClick();
  });
  return element;
}

/**
 * @template {HTMLElement} Kind
 * @param {string} id
 * @param {new () => Kind} kind
 */
export function find(id, kind) {
  const element = document.getElementById(id);
  if (!(element instanceof kind)) throw new Error(`The page has no ${kind.name} ${id}.`);
  return element;
}

/** @param {string} id */
export function byId(id) {
  return find(id, HTMLElement);
}

/**
 * @param {string} id
 * @param {() => void} onSubmit
 */
export function whenSubmitted(id, onSubmit) {
  byId(id).addEventListener("submit", (event) => {
    event.preventDefault();
    onSubmit();
  });
}

/**
 * Replaces an element's children. If one had the focus, the one with its label gets it.
 * @param {HTMLElement} parent
 * @param {Node[]} children
 */
export function refill(parent, children) {
  const hadFocus = parent.contains(document.activeElement);
  const label = document.activeElement?.getAttribute("aria-label");
  parent.replaceChildren(...children);
  if (!hadFocus) return;
  const controls = [...parent.querySelectorAll("button, input")];
  const again = controls.find((each) => each.getAttribute("aria-label") === label);
  // If it has gone, no other may take its place, or the next key would change another station.
  parent.tabIndex = -1;
  (again instanceof HTMLElement ? again : parent).focus({ preventScroll: !again });
}
