// The time that all charts share: where each point lies, what is missing, the axis, and which step is pointed at.
import { svg } from "./dom.js";
import { formatDuration, formatTime } from "./format.js";
import { notifyChanged } from "./state.js";

/** @import { Range, TrendPoint, Trends } from "./trends.js" */

/** A position is a percentage of the plot's width. */
const WIDTH = 100;

const MS_PER_MINUTE = 60_000;
const MINUTES_PER_HOUR = 60;

/** Ticks are looked for at multiples of this, which the offset of every time zone is. */
const TICK_GRAIN_MINUTES = 5;

/** @type {number | undefined} */
let pointerPosition;

document.addEventListener("pointermove", followPointer);
document.addEventListener("pointerdown", followPointer);

/** @param {PointerEvent} event */
function followPointer(event) {
  const plot = event.target instanceof Element ? event.target.closest(".chart-plot") : null;
  const box = plot?.getBoundingClientRect();
  const position = box && ((event.clientX - box.left) / box.width) * WIDTH;
  if (position === pointerPosition) return;
  pointerPosition = position;
  notifyChanged();
}

export class Timeline {
  #from;
  #to;
  #stepMs;

  /**
   * @param {Trends} trends
   * @param {Range} range
   */
  constructor(trends, range) {
    this.#from = Date.parse(trends.from);
    this.#to = Date.parse(trends.to);
    this.#stepMs = trends.stepSeconds * 1000;
    this.range = range;
    this.points = trends.points;
    this.pointerPosition = pointerPosition;

    /** The points in stretches that have no step missing. */
    this.stretches = this.#splitAtGaps();

    /** The point whose values the legends show: the one that is pointed at, or else the latest. */
    this.shownPoint = pointerPosition === undefined ? this.points.at(-1) : this.#pointAt(pointerPosition);
  }

  caption() {
    const step = formatDuration(this.#stepMs / 1000);
    if (this.pointerPosition === undefined) return `The legends show the latest ${step}.`;
    if (!this.shownPoint) return "The queue was not sampled at this time.";
    return `The legends show ${step} from ${formatTime(this.shownPoint.time)}.`;
  }

  /**
   * The middle of the point's step.
   * @param {TrendPoint} point
   */
  positionOf(point) {
    return this.#positionAt(Date.parse(point.time) + this.#stepMs / 2);
  }

  /** The parts of the range that have no points. */
  gaps() {
    const gaps = [];
    let start = this.#from;
    for (const stretch of this.stretches) {
      gaps.push({ start, end: Date.parse(stretch[0].time) });
      start = Date.parse(stretch[stretch.length - 1].time) + this.#stepMs;
    }
    gaps.push({ start, end: this.#to });

    // The steps at the edges are only partly in the range, and may lack a point for that alone.
    return gaps
      .filter((gap) => gap.end > this.#from + this.#stepMs && gap.start < this.#to - this.#stepMs)
      .map((gap) => ({ left: this.#positionAt(gap.start), right: this.#positionAt(gap.end) }));
  }

  /** The round local times in the range. */
  ticks() {
    const ticks = [];
    const grainMs = Math.min(this.range.tickMinutes, TICK_GRAIN_MINUTES) * MS_PER_MINUTE;
    for (let time = Math.ceil(this.#from / grainMs) * grainMs; time <= this.#to; time += grainMs) {
      const date = new Date(time);
      const minuteOfDay = date.getHours() * MINUTES_PER_HOUR + date.getMinutes();
      if (minuteOfDay % this.range.tickMinutes === 0) {
        ticks.push({ position: this.#positionAt(time), label: minuteOfDay === 0 ? dayLabel(date) : timeLabel(date) });
      }
    }
    return ticks;
  }

  axis() {
    const labels = this.ticks().map((tick) => svg("text", { x: `${tick.position}%`, y: "85%" }, tick.label));
    return svg("svg", { class: "chart-times", "aria-hidden": "true" }, ...labels);
  }

  /** @param {number} time */
  #positionAt(time) {
    const position = ((time - this.#from) / (this.#to - this.#from)) * WIDTH;
    return Number(Math.min(position, WIDTH).toFixed(2));
  }

  /** @param {number} position */
  #pointAt(position) {
    const time = this.#from + (position / WIDTH) * (this.#to - this.#from);
    const before = this.points.findLast((point) => Date.parse(point.time) <= time);
    return before && time - Date.parse(before.time) < this.#stepMs ? before : undefined;
  }

  #splitAtGaps() {
    /** @type {TrendPoint[][]} */
    const stretches = [];
    let previousTime = -Infinity;
    for (const point of this.points) {
      const time = Date.parse(point.time);
      if (time - previousTime > this.#stepMs) stretches.push([]);
      stretches[stretches.length - 1].push(point);
      previousTime = time;
    }
    return stretches;
  }
}

/** @param {Date} date */
function dayLabel(date) {
  return date.toLocaleDateString("en-GB", { day: "numeric", month: "short" });
}

/** @param {Date} date */
function timeLabel(date) {
  return date.toLocaleTimeString("en-GB", { hour: "2-digit", minute: "2-digit" });
}
