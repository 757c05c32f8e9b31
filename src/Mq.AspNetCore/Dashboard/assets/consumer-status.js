// What the graph and the table both say about a consumer.
import { formatCompact } from "./format.js";

/**
 * @typedef {object} Counter
 * @property {string} label Also the CSS class that colours the counter.
 * @property {number} value
 */

/**
 * The words that single a consumer out, such as "paused". The CSS matches them too.
 * @param {Consumer} consumer
 * @param {string | undefined} bottleneckName
 */
export function consumerTags(consumer, bottleneckName) {
  /** @type {string[]} */
  const tags = [];
  if (consumer.name === bottleneckName) tags.push("bottleneck");
  if (consumer.absent) tags.push("absent");
  if (consumer.paused) tags.push("paused");
  if (consumer.breakerOpen) tags.push("breaker open");
  return tags;
}

/**
 * The counts of the deliveries that wait by design, such as "3 delayed". They are never a sign of trouble.
 * @param {Consumer} consumer
 */
export function plannedWaits(consumer) {
  /** @type {string[]} */
  const waits = [];
  if (consumer.signal) waits.push(`${formatCompact(consumer.awaitingSignal)} awaiting signal`);
  if (consumer.delayed > 0) waits.push(`${formatCompact(consumer.delayed)} delayed`);
  return waits;
}

/**
 * @param {Consumer} consumer
 * @returns {Counter[]}
 */
export function consumerCounters(consumer) {
  return [
    { label: "processed", value: consumer.succeeded },
    pendingCounter(consumer),
    { label: "retries", value: consumer.retries },
    { label: "failed", value: consumer.failed },
  ];
}

/**
 * @param {Consumer} consumer
 * @returns {Counter}
 */
export function pendingCounter(consumer) {
  return { label: "pending", value: consumer.waiting + consumer.ready + consumer.running + consumer.retrying };
}

/** @param {Counter} counter */
export function counterClass(counter) {
  return counter.value ? counter.label : "zero";
}

/**
 * Whether the consumer's run-on setting is other than the default, which is to run after its dependencies succeed.
 * @param {Consumer} consumer
 */
export function isConditional(consumer) {
  return consumer.runOn !== "success";
}
