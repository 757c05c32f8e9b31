// The panel that draws a message's waits and attempts on a time axis, with a lane for each consumer.
import { spansByConsumer } from "./attempt-spans.js";
import { html, svg } from "./dom.js";
import { formatDuration, formatTime } from "./format.js";
import { availableWidth, isNarrow } from "./graph-layout.js";
import { STATE_SIGNS } from "./message-graph.js";
import { TimeScale } from "./time-scale.js";
import { panel } from "./widgets.js";

/** @import { Span, SpanKind } from "./attempt-spans.js" */
/** @import { Cut } from "./time-scale.js" */

/**
 * How each kind of span is named and drawn. An attempt is a bar, a wait is a line, and an ending is a sign alone.
 * @type {Record<SpanKind, { label: string, shape: "bar" | "line" | "sign" }>}
 */
const KINDS = {
  waiting: { label: "waiting for the consumer", shape: "line" },
  delay: { label: "delayed", shape: "line" },
  signal: { label: "awaiting a signal", shape: "line" },
  backoff: { label: "backoff", shape: "line" },
  unknown: { label: "no longer in the history", shape: "line" },
  running: { label: "running", shape: "bar" },
  succeeded: { label: "succeeded", shape: "bar" },
  failed: { label: "failed", shape: "bar" },
  skipped: { label: "skipped", shape: "sign" },
  blocked: { label: "blocked", shape: "sign" },
  cancelled: { label: "cancelled", shape: "sign" },
};

/** A stretch is shortened if it is longer than this many times the longest attempt, and than the least limit. */
const LIMIT_IN_ATTEMPTS = 3;
const LEAST_LIMIT_MS = 20;

// These are in pixels.
const LANE_HEIGHT = 30;
const BAR_HEIGHT = 14;
const AXIS_HEIGHT = 18;
const LABEL_BASELINE = 13;
const SIGN_RADIUS = 7;
const CUT_LABEL_WIDTH = 48;
const TICK_LABEL_WIDTH = 150;
/** What the columns of names and totals take from the axis. */
const SIDE_COLUMNS_WIDTH = 390;

/**
 * Shows nothing until a delivery has something to show.
 * @param {Message} message
 * @param {number} now By the host's clock.
 */
export function attemptsPanel(message, now) {
  const lanes = spansByConsumer(message, now);
  const spans = [...lanes.values()].flat();
  if (spans.length === 0) return undefined;

  const redrives = redriveTimes(message);
  const times = [Date.parse(message.accepted), ...redrives, ...spans.flatMap((span) => [span.start, span.end])];
  const scale = new TimeScale(times, scaleLimit(spans));
  const pixelsPerPercent = (availableWidth() - (isNarrow() ? 0 : SIDE_COLUMNS_WIDTH)) / 100;

  const cutLabels = scale.cuts.filter((cut) => (cut.right - cut.left) * pixelsPerPercent >= CUT_LABEL_WIDTH);
  return panel(
    "Attempts",
    scale.cuts.length > 0 && "Shaded stretches are drawn shorter than they were.",
    html(
      "div",
      { class: "lanes" },
      cutLabels.length > 0 && axis(cutLabels.map(cutLabel)),
      ...[...lanes].map(([name, laneSpans]) => lane(name, laneSpans, scale, redrives)),
      axis(tickLabels(scale, TICK_LABEL_WIDTH / pixelsPerPercent)),
    ),
    legend(spans, redrives.length > 0),
  );
}

/** @param {Message} message */
function redriveTimes(message) {
  const entries = message.history.filter((entry) => entry.event === "redriven");
  return [...new Set(entries.map((entry) => Date.parse(entry.time)))];
}

/** @param {Span[]} spans */
function scaleLimit(spans) {
  const longestAttempt = spans.filter(hasOutcome).reduce((most, span) => Math.max(most, span.end - span.start), 0);
  return Math.max(LEAST_LIMIT_MS, LIMIT_IN_ATTEMPTS * longestAttempt);
}

/** @param {Span} span */
function hasOutcome(span) {
  return span.kind === "succeeded" || span.kind === "failed";
}

/**
 * @param {string} name
 * @param {Span[]} spans
 * @param {TimeScale} scale
 * @param {number[]} redrives
 */
function lane(name, spans, scale, redrives) {
  // The waits go first, so that none is drawn over the sign of an attempt.
  const waitsFirst = [...spans.filter(isWait), ...spans.filter((span) => !isWait(span))];
  const plot = svg(
    "svg",
    { height: LANE_HEIGHT, role: "img", "aria-label": `${name}: ${spans.map(describe).join("; ") || "nothing yet"}` },
    ...scale.cuts.map(cutShade),
    ...redrives.map((time) => redriveLine(scale.positionOf(time))),
    ...waitsFirst.map((span) => spanShape(span.kind, scale.positionOf(span.start), scale.positionOf(span.end), span)),
  );
  return html("div", { class: "lane" }, html("b", { title: name }, name), plot, html("small", {}, totals(spans)));
}

/** @param {Span} span */
function isWait(span) {
  return KINDS[span.kind].shape === "line";
}

/**
 * For example, "failed, 40 ms (attempt 2: the bank is busy)".
 * @param {Span} span
 */
function describe({ kind, start, end, note }) {
  const duration = KINDS[kind].shape === "sign" ? "" : `, ${formatMilliseconds(end - start)}`;
  return `${KINDS[kind].label}${duration}${note ? ` (${note})` : ""}`;
}

/** @param {Span[]} spans */
function totals(spans) {
  const waits = spans.filter((span) => isWait(span) && span.kind !== "unknown");
  const runs = spans.filter((span) => hasOutcome(span) || span.kind === "running");

  /** @param {Span[]} some */
  const total = (some) => formatMilliseconds(some.reduce((sum, span) => sum + span.end - span.start, 0));
  return [waits.length > 0 && `waited ${total(waits)}`, runs.length > 0 && `ran ${total(runs)}`]
    .filter(Boolean)
    .join(" · ");
}

/**
 * @param {SpanKind} kind
 * @param {number} left
 * @param {number} right
 * @param {Span} [span] The legend's samples have none.
 */
function spanShape(kind, left, right, span) {
  const { shape } = KINDS[kind];
  const sign = STATE_SIGNS[kind];
  const bar = { x: percent(left), width: percent(right - left), y: (LANE_HEIGHT - BAR_HEIGHT) / 2, height: BAR_HEIGHT };
  return svg(
    "g",
    { class: "span", "data-kind": kind },
    span && svg("title", {}, describe(span)),
    shape === "line" && svg("line", { x1: percent(left), x2: percent(right), y1: "50%", y2: "50%" }),
    shape === "bar" && svg("rect", bar),
    // The sign keeps the shortest attempt visible, and tells the outcome without its colour.
    shape !== "line" && svg("circle", { cx: percent(right), cy: "50%", r: SIGN_RADIUS }),
    shape !== "line" && svg("text", { x: percent(right), y: "50%" }, sign),
  );
}

/** @param {number} position */
function redriveLine(position) {
  const line = { class: "redrive", x1: percent(position), x2: percent(position), y1: 0, y2: "100%" };
  return svg("line", line, svg("title", {}, "redriven"));
}

/** @param {Cut} cut */
function cutShade({ left, right }) {
  return svg("rect", { class: "cut", x: percent(left), width: percent(right - left), height: "100%" });
}

/** @param {Cut} cut */
function cutLabel({ left, right, duration }) {
  const attributes = { x: percent((left + right) / 2), y: LABEL_BASELINE, "text-anchor": "middle" };
  return svg("text", attributes, formatMilliseconds(duration));
}

/** @param {Element[]} labels */
function axis(labels) {
  return html("div", { class: "lane axis" }, svg("svg", { height: AXIS_HEIGHT, "aria-hidden": "true" }, ...labels));
}

/**
 * Labels the first and the last time, and those between that have room.
 * @param {TimeScale} scale
 * @param {number} labelWidth In per cent of the axis.
 */
function tickLabels(scale, labelWidth) {
  const ticks = [...scale.positions];
  const labels = [];
  let freeFrom = 0;
  for (const [index, [time, position]] of ticks.entries()) {
    const isLast = index > 0 && index === ticks.length - 1;
    const hasRoom = position >= freeFrom && position + 2 * labelWidth <= 100;
    if (index > 0 && !isLast && !hasRoom) continue;

    labels.push(tickLabel(time, position, isLast));
    freeFrom = position + labelWidth;
  }
  return labels;
}

/**
 * @param {number} time
 * @param {number} position
 * @param {boolean} isLast Its text goes to the left of its mark.
 */
function tickLabel(time, position, isLast) {
  const x = percent(position);
  const milliseconds = String(time % 1000).padStart(3, "0");
  const text = { x, dx: isLast ? -4 : 4, y: LABEL_BASELINE, "text-anchor": isLast ? "end" : "start" };
  return svg(
    "g",
    {},
    svg("line", { x1: x, x2: x, y1: 0, y2: "100%" }),
    svg("text", text, `${formatTime(new Date(time).toISOString())}.${milliseconds}`),
  );
}

/**
 * @param {Span[]} spans
 * @param {boolean} hasRedrive
 */
function legend(spans, hasRedrive) {
  const kinds = [...new Set(spans.map((span) => span.kind))];
  const entries = kinds.map((kind) => legendEntry(spanShape(kind, 0, 70), KINDS[kind].label));
  const redrive = hasRedrive && legendEntry(redriveLine(50), "redriven");
  return html("p", { class: "span-legend", "aria-hidden": "true" }, ...entries, redrive);
}

/**
 * @param {Element} sample
 * @param {string} label
 */
function legendEntry(sample, label) {
  return html("span", {}, svg("svg", { height: LANE_HEIGHT }, sample), label);
}

/** @param {number} value */
function percent(value) {
  return `${value.toFixed(3)}%`;
}

/** @param {number} milliseconds */
function formatMilliseconds(milliseconds) {
  return formatDuration(milliseconds / 1000);
}
