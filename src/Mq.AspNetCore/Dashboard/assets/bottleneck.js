// Finds the consumer that holds a queue up. A backlog counts only once it has lasted for several updates.
import { plural } from "./format.js";
import { countLink } from "./widgets.js";

/** @import { Child } from "./dom.js" */
/** @import { Sample } from "./state.js" */

/**
 * @typedef {object} Bottleneck
 * @property {string} name The consumer's name.
 * @property {Child[]} explanation How many deliveries wait for it, as a link to their messages, and why.
 */

const UPDATES_IN_A_ROW = 3;

export const BOTTLENECK_DEFINITION =
  "The bottleneck is the consumer with the most deliveries that wait for it alone, " +
  `once it has had some for ${UPDATES_IN_A_ROW} updates in a row.`;

/**
 * @param {Sample[]} samples
 * @returns {Bottleneck | undefined}
 */
export function findBottleneck(samples) {
  if (samples.length < UPDATES_IN_A_ROW) return undefined;

  const recent = samples.slice(-UPDATES_IN_A_ROW);
  const latest = recent[recent.length - 1];

  // The host lists the largest backlog first.
  for (const backlog of latest.status.backlogs) {
    const hasLasted = recent.every((sample) => hasBacklog(sample.status, backlog.consumer));
    if (hasLasted) {
      const waiting = plural(backlog.deliveries, "delivery waits", "deliveries wait");
      const link = countLink(latest.status.name, { consumer: backlog.consumer, delivery: "backlog" }, waiting);
      return { name: backlog.consumer, explanation: [link, ` for it. ${backlog.cause}`] };
    }
  }
  return undefined;
}

/**
 * @param {Status} status
 * @param {string} consumerName
 */
function hasBacklog(status, consumerName) {
  return status.backlogs.some((backlog) => backlog.consumer === consumerName);
}
