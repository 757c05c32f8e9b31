// The form that asks for the host's token.
import { forgetToken, isAuthorized, setToken } from "./api.js";
import { connect } from "./connection.js";
import { forgetSearch } from "./current-search.js";
import { html } from "./dom.js";
import { notifyChanged, state } from "./state.js";
import { panel, singleFieldForm } from "./widgets.js";

/** The token travels in a header, so it may hold only the characters from space to tilde. */
const PRINTABLE_ASCII = "[ -~]+";

export function tokenForm() {
  const input = html("input", {
    type: "password",
    required: true,
    pattern: PRINTABLE_ASCII,
    title: "A token is plain ASCII",
    "aria-label": "Token",
    autocomplete: "off",
  });
  const form = singleFieldForm(input, "Connect", connectWithToken);

  const hint = html("p", { class: "empty", role: "alert" }, hintText());

  return html("div", { class: "gate" }, panel("This host needs a token", "", form, hint));
}

export function signOut() {
  forgetToken();
  state.snapshot = undefined;
  state.notice = undefined;
  reconnect();
  notifyChanged();
}

function hintText() {
  if (state.access && (state.access.name || isAuthorized())) {
    const { name, allow } = state.access;
    const caller = name ? `You are signed in as ${name}, who` : "That token";
    const allowed = allow.length > 0 ? ` You may only: ${allow.join(", ")}.` : "";
    return `${caller} may not read, which the dashboard needs.${allowed} Enter another token.`;
  }
  if (isAuthorized()) return "The host refused that token.";
  return "Enter one of the host's tokens, or a bearer token that the application accepts. It stays in this tab.";
}

/** @param {string} token */
function connectWithToken(token) {
  setToken(token.trim());
  reconnect();
}

function reconnect() {
  forgetSearch();
  state.access = undefined;
  state.connection = "connecting";
  connect();
}
