// Says in a few words how a queue is doing, for the top bar and the list of all queues.
import { findBottleneck } from "./bottleneck.js";
import { formatCompact } from "./format.js";
import { samplesOf } from "./state.js";
import { isFull } from "./summary.js";

/** @import { Child } from "./dom.js" */
/** @import { Tone } from "./widgets.js" */

/**
 * @typedef {object} Health
 * @property {keyof typeof TONES} condition
 * @property {Tone} tone
 * @property {string} text A word or two.
 * @property {Child[]} cause
 */

/** The conditions, with the most pressing first. */
const TONES = /** @type {const} */ ({
  unavailable: "bad",
  full: "bad",
  "breaker open": "bad",
  "held up": "warn",
  "group full": "warn",
  "no consumers": "warn",
  "dead letters": "warn",
  fine: "good",
});

const CONDITIONS = Object.keys(TONES);

/**
 * The most pressing fact about a queue.
 * @param {QueueSnapshot} queue
 * @returns {Health}
 */
export function queueHealth({ name, status, problem }) {
  if (!status) return health("unavailable", [problem]);

  const consumers = Object.values(status.consumers);
  const bottleneck = findBottleneck(samplesOf(name));
  const holdup = bottleneck && [`${bottleneck.name}: `, ...bottleneck.explanation];
  if (isFull(status)) return health("full", holdup ?? ["Producers wait or are refused."]);

  const broken = consumers.find((consumer) => consumer.breakerOpen);
  if (broken) return health("breaker open", holdup ?? [`The breaker of ${broken.name} is open.`]);
  if (holdup) return health("held up", holdup, `${formatCompact(status.depth)} held up`);

  const fullGroup = status.largestGroups?.find((group) => group.full);
  if (fullGroup) return health("group full", [`Group ${fullGroup.name} is full.`]);
  if (consumers.length === 0 && status.depth > 0) return health("no consumers", ["Messages wait until one is added."]);
  if (status.dead > 0) return health("dead letters", [], `${formatCompact(status.dead)} dead`);
  return health("fine", [], status.depth > 0 ? formatCompact(status.depth) : "idle");
}

/** @param {Health} health */
export function isTroubled({ condition }) {
  return condition !== "fine";
}

/**
 * It is lowest for the most pressing condition.
 * @param {Health} health
 */
export function rankOf({ condition }) {
  return CONDITIONS.indexOf(condition);
}

/**
 * @param {Health["condition"]} condition
 * @param {Child[]} cause
 * @param {string} text
 * @returns {Health}
 */
function health(condition, cause, text = condition) {
  return { condition, tone: TONES[condition], text, cause };
}
