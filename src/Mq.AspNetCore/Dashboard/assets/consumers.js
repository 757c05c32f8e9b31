// The panel that shows the consumers as a graph and as a table, with buttons to pause and resume them.
import { callQueue } from "./api.js";
import { BOTTLENECK_DEFINITION } from "./bottleneck.js";
import { consumerCounters, consumerTags, counterClass, isConditional, plannedWaits } from "./consumer-status.js";
import { html } from "./dom.js";
import { formatCount } from "./format.js";
import { consumerGraph } from "./graph.js";
import { runAction } from "./state.js";
import { badge, button, emptyState, panel, scroller, table } from "./widgets.js";

/** @import { Counter } from "./consumer-status.js" */

const HEADINGS = ["Consumer", "After", "Processed", "Pending", "Retries", "Failed", "Running", "Action"];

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

  const graph = scroller("Graph of consumers", consumerGraph(consumers, bottleneckName));
  const rows = consumers.map((consumer) => consumerRow(status.name, consumer, bottleneckName));
  return panel("Consumers", BOTTLENECK_DEFINITION, graph, table("consumers", HEADINGS, rows));
}

/**
 * @param {string} queueName
 * @param {Consumer} consumer
 * @param {string | undefined} bottleneckName
 */
function consumerRow(queueName, consumer, bottleneckName) {
  const badges = consumerTags(consumer, bottleneckName).map(badge);
  const waits = plannedWaits(consumer).map((text) => html("span", { class: "badge planned" }, text));
  const condition = isConditional(consumer) && ` (run-on ${consumer.runOn})`;
  const running = !consumer.signal && `${formatCount(consumer.running)} of ${formatCount(consumer.concurrency)}`;
  return html(
    "tr",
    { "data-key": consumer.name, class: consumer.name === bottleneckName && "bottleneck" },
    html("th", { scope: "row" }, consumer.name, ...badges, ...waits),
    html("td", { class: "after" }, consumer.after.join(", "), condition),
    ...consumerCounters(consumer).map(counterCell),
    html("td", { class: consumer.running === 0 && "zero", "data-label": "running" }, running),
    html("td", {}, pauseOrResumeButton(queueName, consumer)),
  );
}

/** @param {Counter} counter */
function counterCell(counter) {
  return html("td", { class: counterClass(counter), "data-label": counter.label }, formatCount(counter.value));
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
