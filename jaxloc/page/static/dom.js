// Making and finding elements. Text is only ever set as text, so a name cannot become markup.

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
  element.addEventListener("click", onClick);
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
  const again = controls.find((each) => each.getAttribute("aria-label") === label) ?? controls[0];
  if (again instanceof HTMLElement) again.focus();
}
