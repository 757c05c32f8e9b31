// Keeps the event stream open while the page is visible.
import { may } from "./access.js";
import { describeError, needsLogin, needsToken, readAccess, readSnapshots } from "./api.js";
import { applySnapshot, notifyChanged, state } from "./state.js";

const RECONNECT_DELAY_MS = 1000;

/** @type {AbortController | undefined} */
let currentConnection;
let reconnectTimer = 0;

/** Opens the event stream, in place of any that is open. */
export async function connect() {
  disconnect();

  // A browser allows six connections to a host, so a hidden tab gives up its own.
  if (document.hidden) return;

  const connection = new AbortController();
  currentConnection = connection;

  /** @type {unknown} */
  let failure;
  try {
    // Each connection asks anew, since a restarted host may allow the same token something else.
    state.access = await readAccess(connection.signal);
    if (may("read")) await readSnapshots(applySnapshot, connection);
  } catch (error) {
    failure = error;
  }

  // A later call closed this stream on purpose, so there is nothing to report.
  if (connection !== currentConnection) return;

  state.connectionError = describeError(failure);
  if (needsLogin(failure)) {
    state.access = undefined;
    state.connection = "signed-out";
  } else if (needsToken(failure)) {
    state.access = undefined;
    state.connection = "unauthorized";
  } else if (!failure && !may("read")) {
    state.connection = "unauthorized";
  } else {
    state.connection = "lost";
    reconnectTimer = setTimeout(connect, RECONNECT_DELAY_MS);
  }
  notifyChanged();
}

function disconnect() {
  clearTimeout(reconnectTimer);
  currentConnection?.abort();
  currentConnection = undefined;
}
