// What the page knows, and the ways in which it changes.
import { describeError } from "./api.js";

/**
 * A queue's status at one moment.
 * @typedef {object} Sample
 * @property {number} time In milliseconds since 1970, by the host's clock.
 * @property {Status} status
 */

/**
 * The outcome of something that the user did.
 * @typedef {object} Notice
 * @property {string} text
 * @property {boolean} [failed]
 * @property {string} [href] A link to show beside the text.
 */

/**
 * @typedef {object} State
 * @property {"connecting" | "live" | "lost" | "unauthorized" | "signed-out"} connection
 * @property {string} connectionError Why the event stream last ended.
 * @property {Access} [access] What the user may do, once the host has said so.
 * @property {Snapshot} [snapshot] The latest that the host has sent.
 * @property {Notice} [notice]
 */

export const STATE_CHANGE_EVENT = "statechange";

/** Long enough to find a bottleneck in, even when the updates are slow. */
const SAMPLE_RETENTION_MS = 20_000;

/** @type {State} */
export const state = { connection: "connecting", connectionError: "" };

/** @type {Map<string, Sample[]>} */
const samplesByQueue = new Map();

/** Has the page drawn again. */
export function notifyChanged() {
  window.dispatchEvent(new Event(STATE_CHANGE_EVENT));
}

/**
 * A queue's recent samples, oldest first.
 * @param {string} queueName
 */
export function samplesOf(queueName) {
  return samplesByQueue.get(queueName) ?? [];
}

/** @param {Snapshot} snapshot */
export function applySnapshot(snapshot) {
  const time = Date.parse(snapshot.time);
  for (const queue of snapshot.queues) {
    recordSample(queue, time);
  }
  state.snapshot = snapshot;
  state.connection = "live";
  notifyChanged();
}

/**
 * @param {QueueSnapshot} queue
 * @param {number} time
 */
function recordSample(queue, time) {
  // The upper bound keeps the samples in order if the host's time repeats or goes back.
  const oldestTime = time - SAMPLE_RETENTION_MS;
  const samples = samplesOf(queue.name).filter((sample) => sample.time >= oldestTime && sample.time < time);
  if (queue.status) {
    samples.push({ time, status: queue.status });
  }
  samplesByQueue.set(queue.name, samples);
}

/** @param {Notice} notice */
export function showNotice(notice) {
  state.notice = notice;
  notifyChanged();
}

export function dismissNotice() {
  state.notice = undefined;
  notifyChanged();
}

/**
 * Runs an action, and shows its outcome or its error.
 * @param {() => Promise<Notice>} action
 */
export async function runAction(action) {
  const notice = await action().catch((error) => ({ text: describeError(error), failed: true }));
  showNotice(notice);
}
