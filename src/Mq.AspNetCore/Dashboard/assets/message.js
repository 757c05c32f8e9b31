// The view of one message: its graph, what it waits for, every attempt, and its content.
import { may } from "./access.js";
import { messageActionButtons } from "./action-buttons.js";
import { attemptsPanel } from "./attempts.js";
import { html } from "./dom.js";
import { formatCount, formatDuration, formatTime } from "./format.js";
import { bodyPanel } from "./message-body.js";
import { messageGraph } from "./message-graph.js";
import { stateOf, summarize } from "./message-summary.js";
import { QueryCache } from "./query-cache.js";
import { findHref } from "./search-box.js";
import { describeSignal, signalPanels } from "./signals.js";
import { state } from "./state.js";
import { badge, banner, descriptionList, emptyState, failureDetail, panel, scroller, stack, table } from "./widgets.js";

const FINAL_STATES = ["completed", "cancelled", "discarded"];

/** In the place of an id in a URL, these lead to another route. */
const OTHER_ROUTES = [".", "..", "ids"];

/** @type {QueryCache<Message>} */
const messageCache = new QueryCache();

/** The id of the last message that was seen to be in a final state. */
let finishedMessageId = "";

/**
 * @param {string} queueName
 * @param {string} id
 */
export function messageView(queueName, id) {
  if (OTHER_ROUTES.includes(id.toLowerCase())) return emptyState("That is not a message id.");

  const { value: message, error } = readMessage(queueName, id);
  if (error) {
    const search = html("a", { href: findHref(queueName, id) }, "Search for it as a key or text");
    return banner("warn", "The message cannot be shown.", error, " ", search);
  }
  if (!message) return emptyState("Looking for the message…");

  const content = stack(bodyPanel(message), headersPanel(message), propertiesPanel(message));
  return stack(
    heading(queueName, message),
    may("signal") && signalPanels(queueName, message),
    deliveriesPanel(message),
    attemptsPanel(message, Date.parse(state.snapshot?.time ?? message.accepted)),
    html("div", { class: "pair" }, timelinePanel(message), content),
  );
}

/**
 * Fetches the message again with each snapshot, until it is in a final state. After that it changes no more,
 * and the host would have to read the log to find it.
 * @param {string} queueName
 * @param {string} id
 */
function readMessage(queueName, id) {
  const version = id === finishedMessageId ? "finished" : state.snapshot?.time;
  const result = messageCache.read(queueName, `messages/${encodeURIComponent(id)}`, version);

  if (result.value && FINAL_STATES.includes(stateOf(result.value))) {
    finishedMessageId = id;
  }
  return result;
}

/**
 * @param {string} queueName
 * @param {Message} message
 */
function heading(queueName, message) {
  const summary = summarize(message);
  return html(
    "div",
    { class: "heading" },
    html("h2", { class: "id" }, message.id),
    badge(summary.state),
    html("div", { class: "controls" }, ...messageActionButtons(queueName, summary)),
  );
}

/** @param {Message} message */
function deliveriesPanel(message) {
  const rows = Object.entries(message.deliveries).map(([name, delivery]) => deliveryRow(name, delivery));
  if (rows.length === 0) {
    const explanation =
      message.state === "pending" ? "It is waiting for the queue to get a consumer." : "It reached no consumer.";
    return panel("Deliveries", "", emptyState(explanation));
  }

  const headings = ["Consumer", "State", "Attempts", "Why not yet", "Result or error"];
  const graph = scroller("Graph of deliveries", messageGraph(message));
  return panel("Deliveries", "", graph, table("deliveries", headings, rows));
}

/**
 * @param {string} consumerName
 * @param {Delivery} delivery
 */
function deliveryRow(consumerName, delivery) {
  const attemptsLabel = delivery.attempts === 1 ? "attempt" : "attempts";
  const waitsFor = delivery.waitingFor && `waits for ${delivery.waitingFor}`;
  const waitsUntil = delivery.due && ` (until ${formatTime(delivery.due)})`;
  const outcome = delivery.error ?? delivery.result;
  const signal = delivery.signal && html("p", { class: "quiet" }, describeSignal(delivery.signal));
  return html(
    "tr",
    {},
    html("th", { scope: "row" }, consumerName),
    html("td", {}, badge(delivery.state)),
    html("td", { "data-label": attemptsLabel }, formatCount(delivery.attempts)),
    html("td", { class: "text" }, waitsFor, waitsUntil),
    html("td", { class: delivery.error ? "text error" : "text" }, outcome, signal, failureDetail(delivery.detail)),
  );
}

/** @param {Message} message */
function timelinePanel(message) {
  const items = message.history.map(timelineItem);
  return panel("Timeline", "", html("ol", { class: "timeline" }, ...items));
}

/** @param {HistoryEntry} entry */
function timelineItem(entry) {
  return html(
    "li",
    { "data-word": entry.event },
    html("time", { datetime: entry.time, title: entry.time }, formatTime(entry.time)),
    badge(entry.event),
    html("b", {}, entry.consumer),
    html("span", { class: "quiet" }, timelineDetails(entry)),
    entry.error && html("p", { class: "text error" }, entry.error),
    failureDetail(entry.detail),
  );
}

/** @param {HistoryEntry} entry */
function timelineDetails(entry) {
  /** @type {string[]} */
  const details = [];
  if (entry.attempt) details.push(`attempt ${entry.attempt}`);
  if (entry.started) details.push(`took ${formatDuration(secondsBetween(entry.started, entry.time))}`);
  if (entry.retryAt) details.push(`retry at ${formatTime(entry.retryAt)}`);
  if (entry.until) details.push(`until ${formatTime(entry.until)}`);
  if (entry.by) details.push(`by ${entry.by}`);
  if (entry.reason) details.push(entry.reason);
  return details.join(" · ");
}

/**
 * @param {string} start
 * @param {string} end
 */
function secondsBetween(start, end) {
  const milliseconds = Math.max(0, Date.parse(end) - Date.parse(start));
  return milliseconds / 1000;
}

/** @param {Message} message */
function headersPanel(message) {
  const content = message.headers ? descriptionList(Object.entries(message.headers)) : emptyState("It has none.");
  return panel("Headers", "", content);
}

/** @param {Message} message */
function propertiesPanel(message) {
  const properties = {
    accepted: formatTime(message.accepted),
    at: message.at && formatTime(message.at),
    expires: message.expiresAt && formatTime(message.expiresAt),
    group: message.group,
    key: message.key,
    dedupe: message.dedupe,
    priority: message.priority,
    delay: message.delay,
  };
  return panel("Properties", "", descriptionList(Object.entries(properties)));
}
