// What the graph and the table both say about a consumer.
import { formatCount } from "./format.js";
import { messagesHref } from "./routes.js";

/**
 * @typedef {object} Counter
 * @property {string} label Also the CSS class that colours the counter.
 * @property {number} value
 * @property {string} delivery The filter that finds what it counts.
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
  /** @type {Counter[]} */
  const waits = [];
  if (consumer.signal)
    waits.push({ label: "awaiting signal", value: consumer.awaitingSignal, delivery: "awaiting-signal" });
  if (consumer.delayed > 0) waits.push({ label: "delayed", value: consumer.delayed, delivery: "delayed" });
  return waits;
}

/**
 * @param {Consumer} consumer
 * @returns {Counter[]}
 */
export function consumerCounters(consumer) {
  return [
    { label: "processed", value: consumer.succeeded, delivery: "succeeded" },
    pendingCounter(consumer),
    { label: "retries", value: consumer.retries, delivery: "retried" },
    { label: "failed", value: consumer.failed, delivery: "failed" },
  ];
}

/**
 * @param {Consumer} consumer
 * @returns {Counter}
 */
export function pendingCounter(consumer) {
  const value = consumer.waiting + consumer.ready + consumer.running + consumer.retrying;
  return { label: "pending", value, delivery: "pending" };
}

/**
 * The attributes of a link to the messages that a counter counts.
 * @param {string} queueName
 * @param {Consumer} consumer
 * @param {Counter} counter
 */
export function counterLink(queueName, consumer, counter) {
  return {
    class: "count",
    href: messagesHref(queueName, { consumer: consumer.name, delivery: counter.delivery }),
    "aria-label": `${formatCount(counter.value)} ${counter.label} at ${consumer.name}`,
  };
}

/** @param {Counter} counter */
export function counterClass(counter) {
  return counter.value ? counter.label : "zero";
}

/**
 * Whether the consumer's run-on setting is other than the default, which is to run after its dependencies succeed.
 * @param {Step} consumer
 */
export function isConditional(consumer) {
  return consumer.runOn !== "success";
}
