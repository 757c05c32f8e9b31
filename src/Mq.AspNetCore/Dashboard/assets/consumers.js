// The panel that shows the consumers as a graph and as a table, with buttons to pause and resume them.
import { may } from "./access.js";
import { callQueue } from "./api.js";
import { BOTTLENECK_DEFINITION } from "./bottleneck.js";
import { consumerGraph } from "./consumer-graph.js";
import {
  consumerCounters,
  consumerTags,
  counterClass,
  counterLink,
  isConditional,
  plannedWaits,
} from "./consumer-status.js";
import { html } from "./dom.js";
import { formatCompact, formatCount } from "./format.js";
import { runAction } from "./state.js";
import { badge, button, emptyState, panel, scroller, table } from "./widgets.js";

/** @import { Counter } from "./consumer-status.js" */

const HEADINGS = ["Consumer", "After", "Processed", "Pending", "Retries", "Failed", "Running"];

/**
 * @param {Status} status
 * @param {string | undefined} bottleneckName
 */
export function consumersPanel(status, bottleneckName) {
  const consumers = Object.values(status.consumers);
  if (consumers.length === 0) {
    const configurationKey = html("code", {}, `mq.queues.${status.name}.consumers`);
    return panel("Consumers", "", emptyState("Declare one under ", configurationKey, " in the configuration."));
  }

  const graph = scroller("Graph of consumers", consumerGraph(status, bottleneckName));
  const rows = consumers.map((consumer) => consumerRow(status.name, consumer, bottleneckName));
  const headings = [...HEADINGS, may("operate") && "Action"];
  return panel("Consumers", BOTTLENECK_DEFINITION, graph, table("consumers", headings, rows));
}

/**
 * @param {string} queueName
 * @param {Consumer} consumer
 * @param {string | undefined} bottleneckName
 */
function consumerRow(queueName, consumer, bottleneckName) {
  const badges = consumerTags(consumer, bottleneckName).map(badge);
  const waits = plannedWaits(consumer).map((counter) => waitBadge(queueName, consumer, counter));
  const condition = isConditional(consumer) && ` (run-on ${consumer.runOn})`;
  return html(
    "tr",
    { "data-key": consumer.name, class: consumer.name === bottleneckName && "bottleneck" },
    html("th", { scope: "row" }, consumer.name, ...badges, ...waits),
    html("td", { class: "after" }, consumer.after.join(", "), condition),
    ...consumerCounters(consumer).map((counter) => counterCell(queueName, consumer, counter)),
    consumer.signal ? html("td", {}) : runningCell(queueName, consumer),
    may("operate") && html("td", { class: "actions" }, pauseOrResumeButton(queueName, consumer)),
  );
}

/**
 * @param {string} queueName
 * @param {Consumer} consumer
 * @param {Counter} counter
 */
function waitBadge(queueName, consumer, counter) {
  const attributes = { ...counterLink(queueName, consumer, counter), class: "badge planned" };
  return html("a", attributes, `${formatCompact(counter.value)} ${counter.label}`);
}

/**
 * @param {string} queueName
 * @param {Consumer} consumer
 */
function runningCell(queueName, consumer) {
  const counter = { label: "running", value: consumer.running, delivery: "running" };
  return counterCell(queueName, consumer, counter, ` of ${formatCount(consumer.concurrency)}`);
}

/**
 * @param {string} queueName
 * @param {Consumer} consumer
 * @param {Counter} counter
 * @param {string} [suffix]
 */
function counterCell(queueName, consumer, counter, suffix) {
  const link = html("a", counterLink(queueName, consumer, counter), formatCount(counter.value));
  return html("td", { class: counterClass(counter), "data-label": counter.label }, link, suffix);
}

/**
 * @param {string} queueName
 * @param {Consumer} consumer
 */
function pauseOrResumeButton(queueName, consumer) {
  const action = consumer.paused
    ? { label: "Resume", route: "resume", outcome: "Resumed" }
    : { label: "Pause", route: "pause", outcome: "Paused" };

  async function send() {
    await callQueue("POST", queueName, `consumers/${encodeURIComponent(consumer.name)}/${action.route}`);
    return { text: `${action.outcome} ${consumer.name}.` };
  }

  return button(action.label, () => runAction(send), `${action.label} ${consumer.name}`);
}
