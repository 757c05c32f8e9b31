// Draws a panel with a line chart.
import { html, svg } from "./dom.js";
import { emptyState, panel } from "./widgets.js";

/** @import { Timeline } from "./chart-timeline.js" */
/** @import { TrendPoint } from "./trends.js" */

/**
 * @typedef {object} Series
 * @property {string} label
 * @property {Exclude<keyof TrendPoint, "time">} field A point that lacks it leaves a gap in the line.
 * @property {string} tone The CSS class that chooses its colour.
 * @property {boolean} [isThin] It has a thinner line, and no area below it.
 */

/**
 * @typedef {object} Chart
 * @property {string} title
 * @property {Series[]} series
 * @property {(value: number) => string} formatValue
 * @property {(highest: number) => number} [axisUnit] The axis ends at a round number of these.
 * @property {number} [leastAxisMax] The axis ends no lower than this.
 * @property {string} emptyText Shown while no value is above zero.
 */

/** @typedef {{ x: number, y: number }} Position */

/** The plot is a square of this side, with y growing downwards. CSS stretches it to fit the panel. */
const SIZE = 100;

/**
 * @param {Chart} chart
 * @param {Timeline | undefined} timeline Without one, the chart only holds its place.
 */
export function lineChart(chart, timeline) {
  const entries = chart.series.map((series) => legendEntry(chart, series, timeline?.shownPoint));
  const content = timeline ? plotWithAxes(chart, timeline) : [emptyState("Loading…")];
  return panel(chart.title, html("span", {}, ...entries), html("div", { class: "chart" }, ...content));
}

/**
 * @param {Chart} chart
 * @param {Timeline} timeline
 */
function plotWithAxes(chart, timeline) {
  const values = chart.series.flatMap((series) => timeline.points.map((point) => point[series.field] ?? 0));
  const highest = Math.max(0, ...values);
  const isEmpty = highest === 0;
  const unit = chart.axisUnit?.(highest) ?? 1;
  const axisMax = isEmpty ? 1 : Math.max(chart.leastAxisMax ?? 0, unit * roundUp(highest / unit));

  const labels = isEmpty ? ["", "", "0"] : [chart.formatValue(axisMax), chart.formatValue(axisMax / 2), "0"];
  const valueAxis = html("div", { class: "scale" }, ...labels.map((label) => html("span", {}, label)));
  const description = `${chart.title} in ${timeline.range.phrase}, at most ${chart.formatValue(highest)}`;
  const plot = plotArea(chart, timeline, axisMax, description);
  const emptyText = timeline.points.length > 0 ? chart.emptyText : "No sample";
  return [valueAxis, plot, timeline.axis(), isEmpty && emptyState(`${emptyText} in this range`)];
}

/**
 * Rounds up to a number whose half is round too: 1, 2, 4, 6, 8, 10, 20 and so on.
 * @param {number} value
 */
function roundUp(value) {
  const powerOfTen = 10 ** Math.floor(Math.log10(value));
  const factor = [1, 2, 4, 6, 8].find((candidate) => candidate * powerOfTen >= value) ?? 10;
  return powerOfTen * factor;
}

/**
 * @param {Chart} chart
 * @param {Series} series
 * @param {TrendPoint | undefined} point
 */
function legendEntry(chart, series, point) {
  const value = point?.[series.field];
  const text = value === undefined ? "–" : chart.formatValue(value);
  return html("span", { class: `legend ${series.tone}` }, `${series.label} `, html("b", {}, text));
}

/**
 * @param {Chart} chart
 * @param {Timeline} timeline
 * @param {number} axisMax
 * @param {string} description
 */
function plotArea(chart, timeline, axisMax, description) {
  const gaps = timeline.gaps().map(({ left, right }) => `M${left},0H${right}V${SIZE}H${left}Z`);
  const valueLines = [0, SIZE / 2, SIZE].map((y) => `M0,${y}H${SIZE}`);
  const timeLines = timeline.ticks().map((tick) => verticalPath(tick.position));
  const pointer = timeline.pointerPosition;
  return svg(
    "svg",
    {
      class: "chart-plot",
      viewBox: `0 0 ${SIZE} ${SIZE}`,
      preserveAspectRatio: "none",
      role: "img",
      "aria-label": description,
    },
    svg("path", { class: "chart-gaps", d: gaps.join("") }),
    svg("path", { class: "grid", d: [...valueLines, ...timeLines].join("") }),
    ...chart.series.map((series) => plotSeries(series, toSegments(series, timeline, axisMax))),
    pointer !== undefined && svg("path", { class: "chart-pointer", d: verticalPath(pointer) }),
  );
}

/**
 * @param {Series} series
 * @param {Position[][]} segments
 */
function plotSeries(series, segments) {
  return svg(
    "g",
    { class: series.tone },
    !series.isThin && svg("path", { class: "area", d: segments.map(areaPath).join("") }),
    svg("path", { class: series.isThin ? "thin-line" : "line", d: segments.map(linePath).join("") }),
    svg("path", { class: "chart-dots", d: segments.filter(isLonePoint).map(linePath).join("") }),
  );
}

/**
 * Places the series' values in the plot, and splits them wherever one is missing.
 * @param {Series} series
 * @param {Timeline} timeline
 * @param {number} axisMax
 */
function toSegments(series, timeline, axisMax) {
  /** @type {Position[][]} */
  const segments = [];
  for (const stretch of timeline.stretches) {
    segments.push([]);
    for (const point of stretch) {
      const value = point[series.field];
      if (value === undefined) {
        segments.push([]);
        continue;
      }

      const y = Number((SIZE - (value / axisMax) * SIZE).toFixed(2));
      segments[segments.length - 1].push({ x: timeline.positionOf(point), y });
    }
  }
  return segments.filter((segment) => segment.length > 0);
}

/** @param {Position[]} segment */
function isLonePoint(segment) {
  return segment.length === 1;
}

/** @param {number} x */
function verticalPath(x) {
  return `M${x},0V${SIZE}`;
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
