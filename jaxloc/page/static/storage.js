// View settings are kept in session storage, so that a reload restores them.

// Another run may get the same port, but never the same token.
const key = `jaxloc${location.search}`;

/** @returns {Record<string, string | undefined>} */
function loadAll() {
  return JSON.parse(sessionStorage.getItem(key) ?? "{}");
}

/** @param {string} name */
export function loadSetting(name) {
  return loadAll()[name];
}

/**
 * @param {string} name
 * @param {string} value
 */
export function saveSetting(name, value) {
  sessionStorage.setItem(key, JSON.stringify({ ...loadAll(), [name]: value }));
}
