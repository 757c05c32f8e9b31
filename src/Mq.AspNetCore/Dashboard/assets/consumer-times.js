// The panel that shows where each consumer's time goes: to waiting or to running.
import { html, svg } from "./dom.js";
import { formatCount, formatDuration } from "./format.js";
import { panel, table } from "./widgets.js";

/** @import { ConsumerTrend, Range } from "./trends.js" */
/** @typedef {Consumer & { oldestReadySeconds?: number }} TimedConsumer */

const HEADINGS = ["Consumer", "Mean attempt", "Waiting", "Running", "Attempts", "Oldest ready", "At worst"];

/**
 * @param {Status} status
 * @param {ConsumerTrend[]} trends
 * @param {Range} range
 */
export function consumerTimesPanel(status, trends, range) {
  // A signal consumer runs nothing, and its wait for a signal is not a wait for the consumer.
  const consumers = Object.values(status.consumers).filter((consumer) => !consumer.signal);
  if (consumers.length === 0) return undefined;

  const trendsByName = new Map(trends.map((trend) => [trend.name, trend]));
  const longestMean = Math.max(0, ...trends.map((trend) => mean(trend, trend.waitingSeconds + trend.runningSeconds)));
  const rows = consumers.map((consumer) => row(consumer, trendsByName.get(consumer.name), longestMean));
  const legend = html(
    "span",
    { class: "consumer-times-legend" },
    `In ${range.phrase}`,
    html("span", { class: "legend chart-amber" }, "waiting"),
    html("span", { class: "legend planned" }, "running"),
  );
  return panel("Waiting and running", legend, table("consumer-times", HEADINGS, rows));
}

/**
 * @param {TimedConsumer} consumer
 * @param {ConsumerTrend | undefined} trend
 * @param {number} longestMean The length of a full bar.
 */
function row(consumer, trend, longestMean) {
  const attempts = trend?.attempts ?? 0;
  const waiting = trend && attempts > 0 ? mean(trend, trend.waitingSeconds) : undefined;
  const running = trend && attempts > 0 ? mean(trend, trend.runningSeconds) : undefined;
  const oldestNow = consumer.oldestReadySeconds;
  // The trend can be a few seconds older than the status.
  const oldestAtWorst = Math.max(trend?.maxOldestReadySeconds ?? 0, oldestNow ?? 0);
  return html(
    "tr",
    {},
    html("th", { scope: "row" }, consumer.name),
    html("td", { class: "time-bar" }, longestMean > 0 && bar(waiting ?? 0, running ?? 0, longestMean)),
    durationCell("waiting", waiting),
    durationCell("running", running),
    html("td", { class: attempts === 0 && "zero", "data-label": "attempts" }, formatCount(attempts)),
    durationCell("oldest ready", oldestNow),
    durationCell("at worst", oldestAtWorst || undefined),
  );
}

/**
 * @param {ConsumerTrend} trend
 * @param {number} totalSeconds
 */
function mean(trend, totalSeconds) {
  return trend.attempts > 0 ? totalSeconds / trend.attempts : 0;
}

/**
 * @param {string} label
 * @param {number | undefined} seconds
 */
function durationCell(label, seconds) {
  const text = seconds === undefined ? "–" : formatDuration(seconds);
  return html("td", { class: seconds === undefined && "zero", "data-label": label }, text);
}

/**
 * @param {number} waiting
 * @param {number} running
 * @param {number} fullLength
 */
function bar(waiting, running, fullLength) {
  /** @param {number} seconds */
  const share = (seconds) => `${((seconds / fullLength) * 100).toFixed(2)}%`;
  return svg(
    "svg",
    { "aria-hidden": "true" },
    svg("rect", { class: "chart-amber", width: share(waiting), height: "100%" }),
    svg("rect", { class: "planned", x: share(waiting), width: share(running), height: "100%" }),
  );
}
