// Talks to the host. The token stays in this tab's session storage, and travels only in a header.

const TOKEN_KEY = "mq-token";
const HTTP_NO_CONTENT = 204;
const HTTP_UNAUTHORIZED = 401;

/** An event stream that sends nothing for this long counts as lost. */
const IDLE_TIMEOUT_MS = 10_000;
const EVENT_PREFIX = "data: ";
const EVENT_SEPARATOR = "\n\n";

/** The host answered, but not with a success. */
class HttpError extends Error {
  /**
   * @param {number} status
   * @param {string} detail
   */
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

export function isAuthorized() {
  return sessionStorage.getItem(TOKEN_KEY) !== null;
}

/** @param {string} token */
export function setToken(token) {
  sessionStorage.setItem(TOKEN_KEY, token);
}

/** @param {unknown} error */
export function isUnauthorized(error) {
  return error instanceof HttpError && error.status === HTTP_UNAUTHORIZED;
}

/**
 * Says why a request failed, in a sentence for the user.
 * @param {unknown} error
 */
export function describeError(error) {
  return error instanceof HttpError ? error.message : "The host does not answer.";
}

/**
 * Calls one of a queue's routes, and returns the JSON of the answer if it has any.
 * @param {string} method
 * @param {string} queueName
 * @param {string} path The part of the route that follows the queue's name.
 * @param {string} [body]
 * @returns {Promise<any>}
 */
export async function callQueue(method, queueName, path, body) {
  const response = await request(`queues/${encodeURIComponent(queueName)}/${path}`, { method, body });
  return response.status === HTTP_NO_CONTENT ? undefined : response.json();
}

/**
 * Reads the event stream until it ends, fails or falls silent. It uses fetch, since EventSource cannot send the token.
 * @param {(snapshot: Snapshot) => void} onSnapshot
 * @param {AbortController} connection
 */
export async function readSnapshots(onSnapshot, connection) {
  const startIdleTimer = () => setTimeout(() => connection.abort(), IDLE_TIMEOUT_MS);
  let idleTimer = startIdleTimer();
  try {
    const response = await request("events", { signal: connection.signal });
    if (!response.body) return;

    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    let incompleteEvent = "";
    while (true) {
      const chunk = await reader.read();
      if (chunk.done) return;

      clearTimeout(idleTimer);
      idleTimer = startIdleTimer();

      const events = (incompleteEvent + chunk.value).split(EVENT_SEPARATOR);
      incompleteEvent = events.pop() ?? "";
      for (const event of events) {
        onSnapshot(JSON.parse(event.slice(EVENT_PREFIX.length)));
      }
    }
  } finally {
    clearTimeout(idleTimer);
    connection.abort();
  }
}

/**
 * Sends a request with the token, and throws unless the answer is a success.
 * @param {string} path
 * @param {RequestInit} options
 */
async function request(path, options) {
  const token = sessionStorage.getItem(TOKEN_KEY);
  const headers = token === null ? undefined : { Authorization: `Bearer ${token}` };
  const response = await fetch(`v1/${path}`, { ...options, headers, cache: "no-store" });
  if (response.ok) return response;

  const problem = await response.json().catch(() => ({}));
  throw new HttpError(response.status, problem.detail ?? `The host answered ${response.status}.`);
}
