// How the page is being looked at, so that a reload shows it the same way.

// Another run may get the same port, but never the same token.
const key = `jaxloc${location.search}`;

/** @returns {Record<string, string | undefined>} */
function all() {
  return JSON.parse(sessionStorage.getItem(key) ?? "{}");
}

/** @param {string} name */
export function recalled(name) {
  return all()[name];
}

/**
 * @param {string} name
 * @param {string} value
 */
export function remember(name, value) {
  sessionStorage.setItem(key, JSON.stringify({ ...all(), [name]: value }));
}
