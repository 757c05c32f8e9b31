// Keeps the event stream open while the page is in sight.
import { Refusal, causeOf, watch } from "./api.js";
import { changed, receive, state } from "./state.js";

/** @type {AbortController | undefined} */
let current;
let retry = 0;

/** A browser allows six connections to a host, so a hidden tab gives up its own. */
export async function connect() {
  clearTimeout(retry);
  current?.abort();
  const mine = (current = document.hidden ? undefined : new AbortController());
  if (!mine) return;
  const error = await watch(receive, mine).catch((error) => error);
  if (mine !== current) return;
  state.connection = error instanceof Refusal && error.status === 401 ? "locked" : "lost";
  state.cause = causeOf(error);
  if (state.connection === "lost") retry = setTimeout(connect, 1000);
  changed();
}
