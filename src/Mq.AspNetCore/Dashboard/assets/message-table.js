// The table of the messages that a search has found.
import { may } from "./access.js";
import { messageActionButtons } from "./action-buttons.js";
import { html } from "./dom.js";
import { formatTime } from "./format.js";
import { messagesHref } from "./routes.js";
import { badge, messageLink, table } from "./widgets.js";

/** @import { Holdup, MessageSummary } from "./message-summary.js" */

const MAX_HOLDUPS = 3;

/**
 * @param {string} queueName
 * @param {MessageSummary[]} messages
 */
export function messageTable(queueName, messages) {
  const headings = ["Message", "State", "Body", "Held up at", may("operate") && "Actions"];
  const rows = messages.map((message) => messageRow(queueName, message));
  return table("messages", headings, rows);
}

/**
 * @param {string} queueName
 * @param {MessageSummary} message
 */
function messageRow(queueName, message) {
  const accepted = html("time", { datetime: message.accepted, class: "quiet" }, formatTime(message.accepted));
  return html(
    "tr",
    { "data-key": message.id },
    html("th", { scope: "row" }, messageLink(queueName, message.id), accepted),
    html("td", {}, badge(message.state)),
    bodyCell(queueName, message),
    holdupsCell(message.holdups),
    may("operate") && html("td", { class: "actions" }, ...messageActionButtons(queueName, message)),
  );
}

/**
 * @param {string} queueName
 * @param {MessageSummary} message
 */
function bodyCell(queueName, { bodyStart, isBinary, key, group }) {
  const body = bodyStart ? html("code", { class: "text" }, bodyStart) : html("span", { class: "quiet" }, "empty");
  const labels = [key && filterLink(queueName, "key", key), group && filterLink(queueName, "group", group)];
  return html("td", { class: "text" }, isBinary && badge("binary"), body, html("p", { class: "labels" }, ...labels));
}

/**
 * Links to the messages that have the same key or group.
 * @param {string} queueName
 * @param {string} name
 * @param {string} value
 */
function filterLink(queueName, name, value) {
  const link = html("a", { class: "text", href: messagesHref(queueName, { [name]: value }) }, value);
  return html("span", {}, `${name} `, link);
}

/** @param {Holdup[]} holdups */
function holdupsCell(holdups) {
  const unlisted = holdups.length - MAX_HOLDUPS;
  const lines = holdups.slice(0, MAX_HOLDUPS).map(holdupLine);
  return html("td", { class: "text" }, ...lines, unlisted > 0 && html("small", {}, `and ${unlisted} more`));
}

/** @param {Holdup} holdup */
function holdupLine({ consumer, state, cause }) {
  const causeClass = state === "failed" ? "text error" : "text quiet";
  return html("div", {}, html("b", {}, consumer), " ", badge(state), html("p", { class: causeClass }, cause));
}
