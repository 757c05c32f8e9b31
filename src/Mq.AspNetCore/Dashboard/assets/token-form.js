// The form that asks for the host's token.
import { isAuthorized, setToken } from "./api.js";
import { connect } from "./connection.js";
import { html } from "./dom.js";
import { state } from "./state.js";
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

  const hintText = isAuthorized()
    ? "The host refused that token."
    : "Enter the host's token, or a bearer token that the application accepts. It stays in this tab.";
  const hint = html("p", { class: "empty", role: "alert" }, hintText);

  return html("div", { class: "gate" }, panel("This host needs a token", "", form, hint));
}

/** @param {string} token */
function connectWithToken(token) {
  setToken(token.trim());
  state.connection = "connecting";
  connect();
}
