// Talks to the host. The token stays in this tab's session storage, and travels only in a header.

const TOKEN_KEY = "mq-token";
const HTTP_NO_CONTENT = 204;
const HTTP_UNAUTHORIZED = 401;
const HTTP_FORBIDDEN = 403;
const HTTP_FIRST_SERVER_ERROR = 500;

/** The challenge of an application that has a login page of its own. */
const LOGIN_CHALLENGE = "Cookie";

/** An event stream that sends nothing for this long counts as lost. */
const IDLE_TIMEOUT_MS = 10_000;
const EVENT_PREFIX = "data: ";
const EVENT_SEPARATOR = "\n\n";

/** The host answered, but not with a success. */
class HttpError extends Error {
  /**
   * @param {Response} response
   * @param {string} detail
   */
  constructor(response, detail) {
    super(detail);
    this.status = response.status;
    this.challenges = response.headers.get("WWW-Authenticate")?.split(", ") ?? [];
  }
}

export function isAuthorized() {
  return sessionStorage.getItem(TOKEN_KEY) !== null;
}

/** @param {string} token */
export function setToken(token) {
  sessionStorage.setItem(TOKEN_KEY, token);
}

export function forgetToken() {
  sessionStorage.removeItem(TOKEN_KEY);
}

/**
 * Whether the host turned the request down, and so did nothing.
 * @param {unknown} error
 */
export function isRefusal(error) {
  return error instanceof HttpError && error.status < HTTP_FIRST_SERVER_ERROR;
}

/**
 * Whether the request had no token, a wrong one, or one that does not allow it.
 * @param {unknown} error
 */
export function needsToken(error) {
  if (!(error instanceof HttpError)) return false;
  return error.status === HTTP_UNAUTHORIZED || (error.status === HTTP_FORBIDDEN && isAuthorized());
}

/**
 * Whether the user's session with the application has ended.
 * @param {unknown} error
 */
export function needsLogin(error) {
  return error instanceof HttpError && error.challenges.includes(LOGIN_CHALLENGE);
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
 * @param {Record<string, string>} [headers]
 * @returns {Promise<any>}
 */
export async function callQueue(method, queueName, path, body, headers) {
  const response = await request(queuePath(queueName, path), { method, body, headers });
  return response.status === HTTP_NO_CONTENT ? undefined : response.json();
}

/**
 * Gets the JSON of one of a queue's routes, unless the signal ends the request first.
 * @param {string} queueName
 * @param {string} path
 * @param {AbortSignal} signal
 * @returns {Promise<any>}
 */
export async function readQueue(queueName, path, signal) {
  const response = await request(queuePath(queueName, path), { signal });
  return response.json();
}

/**
 * @param {AbortSignal} signal
 * @returns {Promise<Access>}
 */
export async function readAccess(signal) {
  const abortOrTimeout = AbortSignal.any([signal, AbortSignal.timeout(IDLE_TIMEOUT_MS)]);
  try {
    const response = await request("access", { signal: abortOrTimeout });
    return await response.json();
  } catch (error) {
    // An application can know a token, and yet not let it in at all.
    if (error instanceof HttpError && error.status === HTTP_FORBIDDEN && isAuthorized()) return { allow: [] };
    throw error;
  }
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
 * @param {string} queueName
 * @param {string} path
 */
function queuePath(queueName, path) {
  return `queues/${encodeURIComponent(queueName)}/${path}`;
}

/**
 * Sends a request with the token, and throws unless the answer is a success.
 * @param {string} path
 * @param {RequestInit} options
 */
async function request(path, options) {
  const token = sessionStorage.getItem(TOKEN_KEY);
  const headers = new Headers(options.headers);
  if (token !== null) headers.set("Authorization", `Bearer ${token}`);
  const response = await fetch(`v1/${path}`, { ...options, headers, cache: "no-store" });
  if (response.ok) return response;

  const problem = await response.json().catch(() => ({}));
  throw new HttpError(response, problem.detail ?? `The host answered ${response.status}.`);
}
