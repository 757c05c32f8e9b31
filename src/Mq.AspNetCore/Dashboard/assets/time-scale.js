// Places times on an axis that is linear, except that it shortens the long stretches in which nothing begins or ends.
// That keeps an attempt of milliseconds visible beside a wait of days.

/**
 * A stretch of time that is drawn shorter than it was. Its edges are in per cent of the axis.
 * @typedef {object} Cut
 * @property {number} left
 * @property {number} right
 * @property {number} duration In milliseconds.
 */

/** A shortened stretch grows by this share of the limit each time that its duration grows tenfold. */
const GROWTH_PER_DECADE = 0.15;

export class TimeScale {
  /** @type {Cut[]} */
  cuts = [];

  /** @type {Map<number, number>} In per cent of the axis, and in order of time. */
  positions = new Map();

  /**
   * @param {number[]} times Every time that will be placed, in milliseconds.
   * @param {number} limit The longest stretch that is drawn to scale.
   */
  constructor(times, limit) {
    const sorted = [...new Set(times)].sort((first, second) => first - second);
    const durations = sorted.slice(1).map((time, index) => time - sorted[index]);
    const lengths = durations.map((duration) => drawnLength(duration, limit));
    const total = lengths.reduce((sum, length) => sum + length, 0);

    let left = 0;
    this.positions.set(sorted[0], left);
    for (const [index, duration] of durations.entries()) {
      const right = left + (100 * lengths[index]) / total;
      if (duration > limit) this.cuts.push({ left, right, duration });
      this.positions.set(sorted[index + 1], right);
      left = right;
    }
  }

  /** @param {number} time One of those that the scale was made with. */
  positionOf(time) {
    return this.positions.get(time) ?? 0;
  }
}

/**
 * @param {number} duration
 * @param {number} limit
 */
function drawnLength(duration, limit) {
  if (duration <= limit) return duration;
  return limit * (1 + GROWTH_PER_DECADE * Math.log10(duration / limit));
}
