// Turns numbers and times into the text that the page shows.

const SECONDS_PER_MINUTE = 60;
const SECONDS_PER_HOUR = 3600;
const SECONDS_PER_DAY = 86_400;

/** @type {Record<string, number>} */
const SECONDS_PER_UNIT = { ms: 0.001, s: 1, m: SECONDS_PER_MINUTE, h: SECONDS_PER_HOUR, d: SECONDS_PER_DAY };

/** From here on, three significant digits round to a whole second. */
const ALMOST_ONE_SECOND = 0.9995;

const BYTE_UNITS = ["B", "KiB", "MiB", "GiB", "TiB"];
const BYTE_UNIT_FACTOR = 1024;

const fullFormat = new Intl.NumberFormat("en");
const compactFormat = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });

/**
 * For example, "12,345".
 * @param {number} value
 */
export function formatCount(value) {
  return fullFormat.format(value);
}

/**
 * For example, "12.3K".
 * @param {number} value
 */
export function formatCompact(value) {
  return compactFormat.format(value);
}

/**
 * For example, "1 node" or "3 nodes".
 * @param {number} count
 * @param {string} singularForm
 * @param {string} [pluralForm]
 */
export function plural(count, singularForm, pluralForm = `${singularForm}s`) {
  return `${formatCount(count)} ${count === 1 ? singularForm : pluralForm}`;
}

/**
 * For example, "250 ms" or "2.5 min".
 * @param {number} seconds
 */
export function formatDuration(seconds) {
  if (seconds < ALMOST_ONE_SECOND) return `${formatCompact(seconds * 1000)} ms`;
  if (seconds < 2 * SECONDS_PER_MINUTE) return `${formatCompact(seconds)} s`;
  if (seconds < 2 * SECONDS_PER_HOUR) return `${formatCompact(seconds / SECONDS_PER_MINUTE)} min`;
  if (seconds < 2 * SECONDS_PER_DAY) return `${formatCompact(seconds / SECONDS_PER_HOUR)} h`;
  return `${formatCompact(seconds / SECONDS_PER_DAY)} d`;
}

/**
 * Reads a duration as the host writes it, such as "250ms" or "2h", and returns its milliseconds.
 * @param {string} text
 */
export function parseDuration(text) {
  const unit = text.replace(/^[\d.]+/, "");
  return Math.round(parseFloat(text) * SECONDS_PER_UNIT[unit] * 1000);
}

/**
 * For example, "42%". It rounds down, so that only the whole is 100%.
 * @param {number} share From 0 to 1.
 */
export function formatPercent(share) {
  return `${Math.floor(share * 100)}%`;
}

/**
 * For example, "1.5 MiB".
 * @param {number} bytes
 */
export function formatBytes(bytes) {
  let amount = bytes;
  let unitIndex = 0;
  while (amount >= BYTE_UNIT_FACTOR && unitIndex < BYTE_UNITS.length - 1) {
    amount /= BYTE_UNIT_FACTOR;
    unitIndex++;
  }

  const rounded = Number(amount.toFixed(1));
  return `${formatCount(rounded)} ${BYTE_UNITS[unitIndex]}`;
}

/**
 * The local time, with the date unless it is today.
 * @param {string} timestamp
 */
export function formatTime(timestamp) {
  const date = new Date(timestamp);
  // This locale has a 24-hour clock.
  const time = date.toLocaleTimeString("en-GB");
  const isToday = date.toDateString() === new Date().toDateString();
  return isToday ? time : `${date.toLocaleDateString()} ${time}`;
}
