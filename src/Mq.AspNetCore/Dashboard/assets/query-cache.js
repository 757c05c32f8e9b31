// Holds an answer that a view fetches for itself, and fetches it again when it may be out of date.
import { callQueue, describeError } from "./api.js";
import { notifyChanged } from "./state.js";

/** The least time from the start of one fetch to the start of the next. */
const MIN_FETCH_INTERVAL_MS = 500;

/** That time is also at least this many times what the fetch took, so a costly answer is asked for less often. */
const FETCH_INTERVAL_FACTOR = 5;

/**
 * @template T
 * @typedef {object} Entry
 * @property {string} queueName
 * @property {string} path
 * @property {string} [version] The version at the last fetch.
 * @property {boolean} isFetching
 * @property {number} earliestNextFetch On the clock of performance.now().
 * @property {T} [value]
 * @property {string} [error]
 */

/**
 * Keeps the answer to the latest query only.
 * @template T
 */
export class QueryCache {
  /** @type {Entry<T> | undefined} */
  #entry;

  /**
   * Returns what is known now. If that is an error or of another version, it also starts a fetch, after which the
   * page is drawn again.
   * @param {string} queueName
   * @param {string} path
   * @param {string | undefined} version Any text that changes when the answer may have changed.
   * @returns {{ value?: T, error?: string }}
   */
  read(queueName, path, version) {
    const entry = this.#entryFor(queueName, path);
    const isStale = entry.version !== version || Boolean(entry.error);
    const mayFetch = !entry.isFetching && performance.now() >= entry.earliestNextFetch;
    if (isStale && mayFetch) {
      this.#fetch(entry, version);
    }
    return entry;
  }

  /**
   * Another query gets a new entry, so that a late answer to the old query cannot be taken for its own.
   * @param {string} queueName
   * @param {string} path
   */
  #entryFor(queueName, path) {
    if (this.#entry?.queueName !== queueName || this.#entry.path !== path) {
      this.#entry = { queueName, path, isFetching: false, earliestNextFetch: 0 };
    }
    return this.#entry;
  }

  /**
   * @param {Entry<T>} entry
   * @param {string | undefined} version
   */
  async #fetch(entry, version) {
    const startedAt = performance.now();
    entry.version = version;
    entry.isFetching = true;
    try {
      entry.value = await callQueue("GET", entry.queueName, entry.path);
      entry.error = undefined;
    } catch (error) {
      entry.value = undefined;
      entry.error = describeError(error);
    }

    const elapsedMs = performance.now() - startedAt;
    entry.earliestNextFetch = startedAt + Math.max(MIN_FETCH_INTERVAL_MS, FETCH_INTERVAL_FACTOR * elapsedMs);
    entry.isFetching = false;
    notifyChanged();
  }
}
