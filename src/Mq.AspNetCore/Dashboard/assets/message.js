// The view of one message: what it waits for, its content, and every attempt.
import { html } from "./dom.js";
import { formatCount, formatDuration, formatTime, plural } from "./format.js";
import { QueryCache } from "./query-cache.js";
import { redrive } from "./redrive.js";
import { describeSignal, signalPanels } from "./signals.js";
import { state } from "./state.js";
import { badge, banner, button, emptyState, failureDetail, panel, stack, table } from "./widgets.js";

const MAX_BODY_CHARACTERS = 100_000;

/** @type {QueryCache<Message>} */
const messageCache = new QueryCache();

/** The id of the last message that was seen to be completed or cancelled. */
let finishedMessageId = "";

/**
 * @param {string} queueName
 * @param {string} id
 */
export function messageView(queueName, id) {
  // In a URL, these would be a step to another route.
  if (id === "." || id === "..") return emptyState("That is not a message id.");

  const { value: message, error } = readMessage(queueName, id);
  if (error) return banner("warn", "The message cannot be shown.", error);
  if (!message) return emptyState("Looking for the message…");

  const content = stack(bodyPanel(message), headersPanel(message), propertiesPanel(message));
  return stack(
    heading(queueName, message),
    signalPanels(queueName, message),
    deliveriesPanel(message),
    html("div", { class: "pair" }, timelinePanel(message), content),
  );
}

/**
 * Fetches the message again with each snapshot, until it is completed or cancelled. After that it changes no more,
 * and the host would have to read the log to find it.
 * @param {string} queueName
 * @param {string} id
 */
function readMessage(queueName, id) {
  const version = id === finishedMessageId ? "finished" : state.snapshot?.time;
  const result = messageCache.read(queueName, `messages/${encodeURIComponent(id)}`, version);

  const messageState = result.value?.state;
  if (messageState === "completed" || messageState === "cancelled") {
    finishedMessageId = id;
  }
  return result;
}

/**
 * @param {string} queueName
 * @param {Message} message
 */
function heading(queueName, message) {
  const redriveMessage = () => redrive(queueName, "redrive", { ids: [message.id] });
  return html(
    "div",
    { class: "heading" },
    html("h2", { class: "id" }, message.id),
    badge(message.state),
    message.state === "dead" && button("Redrive", redriveMessage),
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
  return panel("Deliveries", "", table("deliveries", headings, rows));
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
function bodyPanel(message) {
  const body = message.body ?? message.bodyBase64 ?? "";
  const omitted = body.length - MAX_BODY_CHARACTERS;
  return panel(
    "Body",
    message.bodyBase64 && "Not UTF-8, so shown in Base64",
    html("pre", { class: "text", tabindex: 0 }, body.slice(0, MAX_BODY_CHARACTERS)),
    omitted > 0 && emptyState(`And ${plural(omitted, "more character")}.`),
  );
}

/** @param {Message} message */
function headersPanel(message) {
  const content = message.headers ? descriptionList(message.headers) : emptyState("It has none.");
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
  return panel("Properties", "", descriptionList(properties));
}

/**
 * Lists names with their values, and leaves out those that have none.
 * @param {Record<string, string | number | undefined>} values
 */
function descriptionList(values) {
  const list = html("dl", {});
  for (const [name, value] of Object.entries(values)) {
    if (value === undefined) continue;
    list.append(html("dt", {}, name), html("dd", { class: "text" }, String(value)));
  }
  return list;
}
