// Throughput and latency over the last minute, from the growth of the queue's totals.
import { h, svg } from "./dom.js";
import { brief, duration } from "./format.js";
import { chartSpan } from "./state.js";
import { panel } from "./widgets.js";

/** @typedef {import("./state.js").Sample} Sample */
/** @typedef {{ time: number, value: number }} Point A value that is not a number is a gap. */
/** @typedef {{ label: string, points: Point[] }} Series */

const longestStep = 5000;

/** @param {string} label @param {Sample[]} samples @param {(was: Status, now: Status, seconds: number) => number} measure @returns {Series} */
const series = (label, samples, measure) => ({
  label,
  points: samples.slice(1).map(({ time, status }, i) => {
    const step = time - samples[i].time;
    const value = measure(samples[i].status, status, step / 1000);
    // Totals can fall when the host restarts.
    return { time, value: step <= longestStep && value >= 0 && Number.isFinite(value) ? value : NaN };
  }),
});

/** The next of 1, 2, 5, 10, … @param {number} value */
function roundUp(value) {
  const unit = 10 ** Math.floor(Math.log10(value));
  return unit * ([1, 2, 5].find((step) => step * unit >= value) ?? 10);
}

/** @param {Point[]} points @param {number} top @param {number} index */
function plot(points, top, index) {
  const end = points.at(-1)?.time ?? 0;
  /** @type {number[][][]} */
  const runs = [[]];
  for (const { time, value } of points) {
    if (Number.isNaN(value)) runs.push([]);
    else runs[runs.length - 1].push([Math.max(0, 100 - ((end - time) / chartSpan) * 100), 100 - (value / top) * 100]);
  }
  const drawn = runs.filter((run) => run.length);
  return svg(
    "g",
    { class: `series-${index}` },
    svg("path", { class: "area", d: drawn.map((run) => `M${run[0][0]},100L${run.join("L")}V100Z`).join("") }),
    svg("path", { class: "line", d: drawn.map((run) => `M${run.join("L")}h0`).join("") }),
  );
}

/** @param {string} title @param {Series[]} all @param {(value: number) => string} format @param {string} hint */
function chart(title, all, format, hint) {
  const highest = Math.max(0, ...all.flatMap((one) => one.points.map((point) => point.value || 0)));
  const top = roundUp(highest || 1);
  const legend = all.map(({ label, points }, i) => {
    const last = points.at(-1)?.value ?? NaN;
    return h("span", { class: `legend series-${i}` }, `${label} `, h("b", {}, Number.isNaN(last) ? "–" : format(last)));
  });
  return panel(
    title,
    h("span", {}, ...legend),
    h(
      "div",
      { class: "chart" },
      h("div", { class: "scale" }, ...[format(top), format(top / 2), "0"].map((text) => h("span", {}, text))),
      svg(
        "svg",
        {
          viewBox: "0 0 100 100",
          preserveAspectRatio: "none",
          role: "img",
          "aria-label": `${title} in the last minute, at most ${format(highest)}`,
        },
        svg("path", { class: "grid", d: "M0,0H100M0,50H100M0,100H100" }),
        ...all.map((one, i) => plot(one.points, top, i)),
      ),
      h("div", { class: "times" }, h("span", {}, "1 min ago"), h("span", {}, "now")),
      !highest && h("p", { class: "empty" }, hint),
    ),
  );
}

/** @param {Sample[]} samples */
export const charts = (samples) =>
  h(
    "div",
    { class: "pair" },
    chart(
      "Throughput",
      [
        series("accepted", samples, (was, now, seconds) => (now.accepted - was.accepted) / seconds),
        series("completed", samples, (was, now, seconds) => (now.completed - was.completed) / seconds),
      ],
      (value) => `${brief(value)}/s`,
      "No traffic seen yet",
    ),
    chart(
      "Latency",
      [
        series(
          "mean, accepted to completed",
          samples,
          (was, now) => (now.latencySeconds - was.latencySeconds) / Math.max(0, now.completed - was.completed),
        ),
      ],
      duration,
      "No completion seen yet",
    ),
  );
