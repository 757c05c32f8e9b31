// Who is signed in, and what they may do. The host checks each request, and the page only hides what it would refuse.
import { state } from "./state.js";

/** @param {Permission} permission */
export function may(permission) {
  return state.access?.allow.includes(permission) ?? false;
}

/** @returns {string | undefined} */
export function userName() {
  return state.access?.name;
}
