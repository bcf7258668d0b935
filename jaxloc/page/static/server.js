// Requests to the server. They go one at a time, so that their replies come in order.

/** @import { Action, City, Workspace } from "./shapes.js" */

const token = new URLSearchParams(location.search).get("token") ?? "";
/** @type {Promise<unknown>} */
let last = Promise.resolve();

/**
 * @param {string} path
 * @param {Action} [action]
 */
async function request(path, action) {
  const post = { method: "POST", body: JSON.stringify(action) };
  const address = `/api/${path}?token=${encodeURIComponent(token)}`;
  const response = await fetch(address, action && post).catch(() => {
    throw new Error("jaxloc does not answer. Is it still running in the terminal?");
  });
  const content = await response.json();
  if (!response.ok) throw new Error(content.error);
  return content;
}

/** @returns {Promise<City>} */
export function fetchCity() {
  return request("city");
}

/**
 * @param {Action} [action]
 * @returns {Promise<Workspace>}
 */
export function fetchWorkspace(action) {
  const answer = last.then(() => request("desk", action));
  last = answer.catch(() => {});
  return answer;
}

/** @returns {Promise<{ search: string | null }>} */
export function fetchProgress() {
  return request("search");
}
