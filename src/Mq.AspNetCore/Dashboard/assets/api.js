// Talks to the host. The token stays in this tab's session storage, and travels only in a header.

const tokenKey = "mq-token";
const silence = 10_000;

export class Refusal extends Error {
  /** @param {number} status @param {string} detail */
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

export const hasToken = () => sessionStorage.getItem(tokenKey) !== null;

/** @param {string} token */
export const setToken = (token) => sessionStorage.setItem(tokenKey, token);

/** @param {unknown} error */
export const causeOf = (error) => (error instanceof Refusal ? error.message : "The host does not answer.");

/** @param {string} path @param {RequestInit} init */
async function request(path, init) {
  const headers = hasToken() ? { Authorization: `Bearer ${sessionStorage.getItem(tokenKey)}` } : undefined;
  const response = await fetch(`v1/${path}`, { ...init, headers, cache: "no-store" });
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  throw new Refusal(response.status, problem.detail ?? `The host answered ${response.status}.`);
}

/** @param {string} method @param {string} queue @param {string} path @param {string} [body] @returns {Promise<any>} */
export async function call(method, queue, path, body) {
  const response = await request(`queues/${encodeURIComponent(queue)}/${path}`, { method, body });
  return response.status === 204 ? undefined : response.json();
}

/**
 * Reads the event stream until it ends, fails or falls silent. EventSource could not send the token.
 * @param {(snapshot: Snapshot) => void} receive @param {AbortController} connection
 */
export async function watch(receive, connection) {
  const arm = () => setTimeout(() => connection.abort(), silence);
  let watchdog = arm();
  try {
    const { body } = await request("events", { signal: connection.signal });
    const reader = body?.pipeThrough(new TextDecoderStream()).getReader();
    for (let rest = "", read; (read = await reader?.read()) && !read.done;) {
      clearTimeout(watchdog);
      watchdog = arm();
      const events = (rest + read.value).split("\n\n");
      rest = events.pop() ?? "";
      for (const event of events) receive(JSON.parse(event.slice("data: ".length)));
    }
  } finally {
    clearTimeout(watchdog);
    connection.abort();
  }
}
