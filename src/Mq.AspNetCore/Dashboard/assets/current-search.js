// The search that the address asks for. There is one at a time, and it runs only while its page is shown.
import { currentRoute } from "./routes.js";
import { Search } from "./search.js";
import { notifyChanged } from "./state.js";

/** In an address, the text of the search box. It is looked up as a key, and failing that in the bodies. */
export const FIND_PARAMETER = "find";

/** In an address, the cursor at which the page begins. */
export const PAGE_PARAMETER = "after";

/** @type {{ address: string, search: Search } | undefined} */
let current;

/**
 * Returns the search of the present address, and starts it if need be.
 * @param {string} queueName
 * @param {URLSearchParams} query
 */
export function currentSearch(queueName, query) {
  if (current?.address !== location.hash) {
    forgetSearch();
    current = { address: location.hash, search: start(queueName, query, "key") };
  } else if (query.has(FIND_PARAMETER) && foundNoKey(current.search)) {
    current.search = start(queueName, query, "contains");
  }
  return current.search;
}

/** Has the search run again when it is next shown, since what it found may have changed. */
export function refreshSearch() {
  forgetSearch();
  notifyChanged();
}

/** Stops a search whose page has been left. Its results are kept only for the way back from a message. */
export function leaveSearch() {
  if (current?.address === location.hash) return;
  if (currentRoute().messageId) {
    current?.search.stop();
  } else {
    forgetSearch();
  }
}

export function forgetSearch() {
  current?.search.stop();
  current = undefined;
}

/**
 * @param {string} queueName
 * @param {URLSearchParams} query
 * @param {"key" | "contains"} findFilter The filter that takes the text of the search box, if the address has any.
 */
function start(queueName, query, findFilter) {
  // A parameter that the page does not know is passed on, so that the host names it and does not find too much.
  const filters = new URLSearchParams(query);
  filters.delete(PAGE_PARAMETER);
  filters.delete(FIND_PARAMETER);

  const text = query.get(FIND_PARAMETER);
  if (text !== null) filters.set(findFilter, text);
  return new Search(queueName, filters, query.get(PAGE_PARAMETER) ?? undefined);
}

/**
 * The host refuses a text that is too long to be a key.
 * @param {Search} search
 */
function foundNoKey(search) {
  if (search.filters.has("contains")) return false;
  return search.isRefused || (search.status === "done" && search.found.length === 0);
}
