// The page's addresses: #/, #/{queue}, #/{queue}/dead, #/{queue}/messages?{filters} and #/{queue}/messages/{id}.

/**
 * @typedef {object} Route
 * @property {string} [queueName]
 * @property {string} [view] "dead" or "messages". The overview has none.
 * @property {string} [messageId]
 * @property {URLSearchParams} query
 */

/**
 * The filters of a search, under the names that the host has for them.
 * @typedef {Record<string, string> | URLSearchParams} Filters
 */

const PREFIX = "#/";

export const START_HREF = PREFIX;

/** @returns {Route} */
export function currentRoute() {
  const [path, ...queryParts] = location.hash.slice(PREFIX.length).split("?");
  const query = new URLSearchParams(queryParts.join("?"));
  try {
    const [queueName, view, messageId] = path.split("/").map(decodeURIComponent);
    return { queueName: queueName || undefined, view, messageId, query };
  } catch {
    // An address with a malformed escape leads to the start page.
    return { query };
  }
}

/** @param {string} queueName */
export function queueHref(queueName) {
  return PREFIX + encodeURIComponent(queueName);
}

/** @param {string} queueName */
export function deadLettersHref(queueName) {
  return `${queueHref(queueName)}/dead`;
}

/**
 * @param {string} queueName
 * @param {Filters} [filters]
 */
export function messagesHref(queueName, filters) {
  const query = new URLSearchParams(filters).toString();
  return `${queueHref(queueName)}/messages${query && "?"}${query}`;
}

/**
 * @param {string} queueName
 * @param {string} id
 */
export function messageHref(queueName, id) {
  return `${queueHref(queueName)}/messages/${encodeURIComponent(id)}`;
}
