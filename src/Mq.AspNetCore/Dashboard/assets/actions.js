// What an operator can do to messages, and the words for asking and reporting.
import { formatCount, plural } from "./format.js";

/** @import { MessageSummary } from "./message-summary.js" */

/**
 * @typedef {object} Action
 * @property {string} label
 * @property {string} labelForAll
 * @property {string} verb As in "Redrive 3 messages".
 * @property {"dead" | "pending"} state The state of the messages that it applies to.
 * @property {string} consequence What the user should know before confirming.
 * @property {boolean} isFinal Whether it cannot be undone.
 * @property {string} path The route that takes the ids.
 * @property {number} batchSize The ids in one request.
 * @property {boolean} oldestFirst
 * @property {(answer: any) => number} countOf Reads from an answer how much was done.
 * @property {(done: number, unaffected: number) => string} report
 */

const BATCH_SIZE = 5000;

/** @type {Action} */
export const REDRIVE = {
  label: "Redrive",
  labelForAll: "Redrive all",
  verb: "Redrive",
  state: "dead",
  consequence: "A redrive runs the failed and blocked deliveries again. Those that succeeded do not repeat.",
  isFinal: false,
  // Each batch has this long to find room, so a redrive goes on for as long as the queue takes 100 messages a second.
  path: "redrive?timeout=5s",
  batchSize: 500,
  oldestFirst: true,
  countOf: (answer) => answer.redriven,
  report: (done, unaffected) => `Redrove ${plural(done, "message")}.${noLonger("dead", unaffected)}`,
};

/** @type {Action} */
export const DISCARD = {
  label: "Discard",
  labelForAll: "Discard all",
  verb: "Discard",
  state: "dead",
  consequence: "A discarded dead letter can never be redriven. Its history stays.",
  isFinal: true,
  path: "purge",
  batchSize: BATCH_SIZE,
  oldestFirst: true,
  countOf: (answer) => answer.purged,
  report: (done, unaffected) => `Discarded ${plural(done, "message")}.${noLonger("dead", unaffected)}`,
};

/** @type {Action} */
export const RETRY = {
  label: "Retry now",
  labelForAll: "Retry all now",
  verb: "Retry",
  state: "pending",
  consequence: "This ends backoffs and postponements now. A message that has neither is left as it is.",
  isFinal: false,
  path: "retry",
  batchSize: BATCH_SIZE,
  oldestFirst: true,
  // The host counts backoffs, and a message can have several.
  countOf: (answer) => answer.retried,
  report: (done) => `Ended ${plural(done, "backoff")}.`,
};

/** @type {Action} */
export const CANCEL = {
  label: "Cancel",
  labelForAll: "Cancel all",
  verb: "Cancel",
  state: "pending",
  consequence: "A cancelled message runs no further, and cannot be redriven. What has succeeded is not undone.",
  isFinal: true,
  path: "cancel",
  batchSize: BATCH_SIZE,
  // Cancelling the oldest first would let the messages behind them start.
  oldestFirst: false,
  countOf: (answer) => answer.cancelled,
  report: (done, unaffected) => `Cancelled ${plural(done, "message")}.${noLonger("pending", unaffected)}`,
};

export const ACTIONS = [REDRIVE, DISCARD, RETRY, CANCEL];

/**
 * @param {Action} action
 * @param {MessageSummary} message
 */
export function appliesTo(action, message) {
  return action.state === message.state && (action !== RETRY || message.canRetry);
}

/**
 * @param {string} state
 * @param {number} count
 */
function noLonger(state, count) {
  if (count <= 0) return "";
  return ` ${formatCount(count)} ${count === 1 ? "was" : "were"} no longer ${state}.`;
}
