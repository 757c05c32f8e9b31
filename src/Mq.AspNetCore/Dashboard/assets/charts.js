// Throughput and latency over the last minute, worked out from the growth of the queue's totals.
import { html } from "./dom.js";
import { formatCompact, formatDuration } from "./format.js";
import { lineChart } from "./line-chart.js";

/** @import { Point } from "./line-chart.js" */
/** @import { Sample } from "./state.js" */

/** Two samples that are further apart than this leave a gap in the line. */
const MAX_SAMPLE_INTERVAL_MS = 5000;

/** @param {Sample[]} samples */
export function chartPanels(samples) {
  return html("div", { class: "pair" }, throughputChart(samples), latencyChart(samples));
}

/** @param {Sample[]} samples */
function throughputChart(samples) {
  const accepted = toPoints(samples, (before, after, seconds) => (after.accepted - before.accepted) / seconds);
  const completed = toPoints(samples, (before, after, seconds) => (after.completed - before.completed) / seconds);
  return lineChart({
    title: "Throughput",
    series: [
      { label: "accepted", points: accepted },
      { label: "completed", points: completed },
    ],
    formatValue: (value) => `${formatCompact(value)}/s`,
    emptyText: "No traffic seen yet",
  });
}

/** @param {Sample[]} samples */
function latencyChart(samples) {
  return lineChart({
    title: "Latency",
    series: [{ label: "mean, accepted to completed", points: toPoints(samples, meanLatency) }],
    formatValue: formatDuration,
    emptyText: "No completion seen yet",
  });
}

/**
 * The mean for the messages that completed between two samples. If none did, it is not finite, which leaves a gap.
 * @param {Status} before
 * @param {Status} after
 */
function meanLatency(before, after) {
  const totalSeconds = after.latencySeconds - before.latencySeconds;
  const completed = Math.max(0, after.completed - before.completed);
  return totalSeconds / completed;
}

/**
 * Makes a point from each sample and the one before it.
 * @param {Sample[]} samples
 * @param {(before: Status, after: Status, seconds: number) => number} measure
 */
function toPoints(samples, measure) {
  /** @type {Point[]} */
  const points = [];
  for (let index = 1; index < samples.length; index++) {
    const before = samples[index - 1];
    const after = samples[index];
    const intervalMs = after.time - before.time;
    const value = measure(before.status, after.status, intervalMs / 1000);

    // A value can be negative, because totals can fall when the host restarts.
    const isValid = intervalMs <= MAX_SAMPLE_INTERVAL_MS && value >= 0 && Number.isFinite(value);
    points.push({ time: after.time, value: isValid ? value : NaN });
  }
  return points;
}
