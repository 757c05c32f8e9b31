// The page's addresses: #/{queue}, #/{queue}/dead and #/{queue}/messages/{id}.

/**
 * @typedef {object} Route
 * @property {string} [queueName]
 * @property {string} [view] "dead" or "messages". The overview has none.
 * @property {string} [messageId]
 */

const PREFIX = "#/";

/** @returns {Route} */
export function currentRoute() {
  const segments = location.hash.slice(PREFIX.length).split("/");
  try {
    const [queueName, view, messageId] = segments.map(decodeURIComponent);
    return { queueName: queueName || undefined, view, messageId };
  } catch {
    // An address with a malformed escape leads to the start page.
    return {};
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
 * @param {string} id
 */
export function messageHref(queueName, id) {
  return `${queueHref(queueName)}/messages/${encodeURIComponent(id)}`;
}
