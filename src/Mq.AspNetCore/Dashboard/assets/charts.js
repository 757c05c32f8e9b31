// The charts of a queue's depth, throughput, failures and latency, and the panel of its consumers' times.
import { Timeline } from "./chart-timeline.js";
import { consumerTimesPanel } from "./consumer-times.js";
import { html } from "./dom.js";
import { formatCompact, formatDuration } from "./format.js";
import { lineChart } from "./line-chart.js";
import { chosenRange, rangeSwitch, readTrends } from "./trends.js";
import { stack } from "./widgets.js";

/** @import { Chart } from "./line-chart.js" */
/** @import { Sample } from "./state.js" */

const SECONDS_PER_MINUTE = 60;
const SECONDS_PER_HOUR = 3600;

/** @type {Chart[]} */
const CHARTS = [
  {
    title: "Depth over time",
    series: [{ label: "messages", field: "depth", tone: "planned" }],
    formatValue: formatCompact,
    // The middle of the axis is then a whole number of messages.
    leastAxisMax: 2,
    emptyText: "No backlog",
  },
  {
    title: "Throughput",
    series: [
      { label: "accepted", field: "accepted", tone: "planned" },
      { label: "completed", field: "completed", tone: "good" },
    ],
    formatValue: formatRate,
    emptyText: "No traffic",
  },
  {
    title: "Failures",
    series: [
      { label: "failed attempts", field: "failedAttempts", tone: "chart-amber" },
      { label: "new dead letters", field: "died", tone: "bad" },
    ],
    formatValue: formatRate,
    emptyText: "No failure",
  },
  {
    title: "Latency",
    series: [
      { label: "p50", field: "p50Seconds", tone: "planned" },
      { label: "p95", field: "p95Seconds", tone: "chart-amber", isThin: true },
      { label: "p99", field: "p99Seconds", tone: "bad", isThin: true },
    ],
    formatValue: formatDuration,
    axisUnit: durationUnit,
    emptyText: "No completion",
  },
];

/** @param {Sample[]} samples There must be at least one. */
export function chartPanels(samples) {
  const { status } = samples[samples.length - 1];
  const range = chosenRange();
  const { trends, error } = readTrends(status.name, range);
  const timeline = trends && new Timeline(trends, range);

  const note = error ? html("span", { class: "error" }, error) : html("span", { class: "quiet" }, timeline?.caption());
  return stack(
    html("div", { class: "charts-heading" }, rangeSwitch(), note),
    html("div", { class: "pair" }, ...CHARTS.map((chart) => lineChart(chart, timeline))),
    consumerTimesPanel(status, trends?.consumers ?? [], range),
  );
}

/** @param {number} perSecond */
function formatRate(perSecond) {
  return `${formatCompact(perSecond)}/s`;
}

/**
 * The unit that a duration is written in, as seconds.
 * @param {number} seconds
 */
function durationUnit(seconds) {
  if (seconds > 2 * SECONDS_PER_HOUR) return SECONDS_PER_HOUR;
  return seconds > 100 ? SECONDS_PER_MINUTE : 1;
}
