// Draws a panel with a line chart of the last minute.
import { html, svg } from "./dom.js";
import { CHART_SPAN_MS } from "./state.js";
import { emptyState, panel } from "./widgets.js";

/**
 * @typedef {object} Point
 * @property {number} time
 * @property {number} value NaN leaves a gap in the line.
 */

/**
 * @typedef {object} Series
 * @property {string} label
 * @property {Point[]} points
 */

/**
 * @typedef {object} Chart
 * @property {string} title
 * @property {Series[]} series
 * @property {(value: number) => string} formatValue
 * @property {string} emptyText Shown while no value is above zero.
 */

/** @typedef {{ x: number, y: number }} Position */

/** The plot is a square of this side, with y growing downwards. CSS stretches it to fit the panel. */
const SIZE = 100;

/** @param {Chart} chart */
export function lineChart({ title, series, formatValue, emptyText }) {
  const values = series.flatMap(({ points }) => points.map((point) => point.value));
  const highest = Math.max(0, ...values.filter((value) => !Number.isNaN(value)));
  const isEmpty = highest === 0;
  const axisMax = isEmpty ? 1 : roundUp(highest);

  const legend = html("span", {}, ...series.map((one, index) => legendEntry(one, index, formatValue)));
  const valueAxis = axis("scale", [formatValue(axisMax), formatValue(axisMax / 2), "0"]);
  const timeAxis = axis("times", ["1 min ago", "now"]);
  const plot = plotArea(series, axisMax, `${title} in the last minute, at most ${formatValue(highest)}`);
  const body = html("div", { class: "chart" }, valueAxis, plot, timeAxis, isEmpty && emptyState(emptyText));
  return panel(title, legend, body);
}

/**
 * Rounds up to the next of 1, 2, 5, 10, 20, 50 and so on.
 * @param {number} value
 */
function roundUp(value) {
  const powerOfTen = 10 ** Math.floor(Math.log10(value));
  const factor = [1, 2, 5].find((candidate) => candidate * powerOfTen >= value) ?? 10;
  return powerOfTen * factor;
}

/**
 * A series' label and its latest value.
 * @param {Series} series
 * @param {number} index Chooses the colour.
 * @param {Chart["formatValue"]} formatValue
 */
function legendEntry(series, index, formatValue) {
  const latest = series.points.at(-1)?.value ?? NaN;
  const latestText = Number.isNaN(latest) ? "–" : formatValue(latest);
  return html("span", { class: `legend series-${index}` }, `${series.label} `, html("b", {}, latestText));
}

/**
 * @param {string} className
 * @param {string[]} labels
 */
function axis(className, labels) {
  return html("div", { class: className }, ...labels.map((label) => html("span", {}, label)));
}

/**
 * @param {Series[]} series
 * @param {number} axisMax
 * @param {string} description
 */
function plotArea(series, axisMax, description) {
  const gridLines = [0, SIZE / 2, SIZE].map((y) => `M0,${y}H${SIZE}`);
  return svg(
    "svg",
    { viewBox: `0 0 ${SIZE} ${SIZE}`, preserveAspectRatio: "none", role: "img", "aria-label": description },
    svg("path", { class: "grid", d: gridLines.join("") }),
    ...series.map((one, index) => plotSeries(one, index, axisMax)),
  );
}

/**
 * @param {Series} series
 * @param {number} index Chooses the colour.
 * @param {number} axisMax
 */
function plotSeries(series, index, axisMax) {
  const segments = toSegments(series.points, axisMax);
  return svg(
    "g",
    { class: `series-${index}` },
    svg("path", { class: "area", d: segments.map(areaPath).join("") }),
    svg("path", { class: "line", d: segments.map(linePath).join("") }),
  );
}

/**
 * Places the points in the plot, with the newest at the right edge, and splits them at each gap.
 * @param {Point[]} points
 * @param {number} axisMax
 */
function toSegments(points, axisMax) {
  const newestTime = points.at(-1)?.time ?? 0;
  /** @type {Position[][]} */
  const segments = [[]];
  for (const point of points) {
    if (Number.isNaN(point.value)) {
      segments.push([]);
      continue;
    }

    const ageMs = newestTime - point.time;
    const x = Math.max(0, SIZE - (ageMs / CHART_SPAN_MS) * SIZE);
    const y = SIZE - (point.value / axisMax) * SIZE;
    segments[segments.length - 1].push({ x, y });
  }
  return segments.filter((segment) => segment.length > 0);
}

/**
 * Rises from the bottom edge, follows the line, and drops back to the bottom edge.
 * @param {Position[]} segment
 */
function areaPath(segment) {
  return `M${segment[0].x},${SIZE}L${joinWithLines(segment)}V${SIZE}Z`;
}

/**
 * Ends with a step of no length, so that a lone point shows as a dot.
 * @param {Position[]} segment
 */
function linePath(segment) {
  return `M${joinWithLines(segment)}h0`;
}

/** @param {Position[]} segment */
function joinWithLines(segment) {
  return segment.map(({ x, y }) => `${x},${y}`).join("L");
}
