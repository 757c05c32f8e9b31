// Fetches a queue's trends from the host, in the range that the user has chosen.
import { html } from "./dom.js";
import { QueryCache } from "./query-cache.js";
import { notifyChanged, state } from "./state.js";

/**
 * The answer of the route. A step in which the queue was not sampled has no point.
 * @typedef {object} Trends
 * @property {string} from
 * @property {string} to
 * @property {number} stepSeconds
 * @property {TrendPoint[]} points
 * @property {ConsumerTrend[]} consumers
 */

/**
 * @typedef {object} TrendPoint
 * @property {string} time When its step begins.
 * @property {number} depth
 * @property {number} [accepted]
 * @property {number} [completed]
 * @property {number} [failedAttempts]
 * @property {number} [died]
 * @property {number} [p50Seconds]
 * @property {number} [p95Seconds]
 * @property {number} [p99Seconds]
 */

/**
 * @typedef {object} ConsumerTrend
 * @property {string} name
 * @property {number} attempts
 * @property {number} waitingSeconds
 * @property {number} runningSeconds
 * @property {number} maxOldestReadySeconds
 */

/**
 * @typedef {object} Range
 * @property {string} name As in the route.
 * @property {string} label
 * @property {string} phrase
 * @property {number} tickMinutes The distance between the labels of the time axis.
 * @property {number} refreshMs
 */

/** @type {Range[]} */
const RANGES = [
  { name: "5m", label: "5 minutes", phrase: "the last 5 minutes", tickMinutes: 1, refreshMs: 1000 },
  { name: "1h", label: "1 hour", phrase: "the last hour", tickMinutes: 10, refreshMs: 5000 },
  { name: "1d", label: "1 day", phrase: "the last day", tickMinutes: 240, refreshMs: 5000 },
];

const RANGE_KEY = "mq-range";

/** @type {QueryCache<Trends>} */
const cache = new QueryCache();

/** @type {{ query: string, trends: Trends | undefined }} */
let lastAnswer = { query: "", trends: undefined };

export function chosenRange() {
  return RANGES.find((range) => range.name === sessionStorage.getItem(RANGE_KEY)) ?? RANGES[0];
}

export function rangeSwitch() {
  return html("div", { class: "range-switch", role: "group", "aria-label": "Range" }, ...RANGES.map(rangeButton));
}

/** @param {Range} range */
function rangeButton(range) {
  function choose() {
    sessionStorage.setItem(RANGE_KEY, range.name);
    notifyChanged();
  }

  const isChosen = range === chosenRange();
  return html("button", { type: "button", onclick: choose, "aria-pressed": String(isChosen) }, range.label);
}

/**
 * After an error the last answer stays, as the rest of the page does when the connection is lost.
 * @param {string} queueName
 * @param {Range} range
 */
export function readTrends(queueName, range) {
  const hostTime = Date.parse(state.snapshot?.time ?? "");
  const version = String(Math.floor(hostTime / range.refreshMs));
  const { value, error } = cache.read(queueName, `trends/${range.name}`, version);

  const query = `${queueName}/${range.name}`;
  if (value || lastAnswer.query !== query) lastAnswer = { query, trends: value };
  return { trends: lastAnswer.trends, error };
}
