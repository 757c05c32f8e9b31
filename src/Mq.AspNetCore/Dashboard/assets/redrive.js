// Asks the host to run dead letters again, and reports how that went.
import { callQueue } from "./api.js";
import { formatCount, plural } from "./format.js";
import { runAction, showNotice } from "./state.js";

/** @import { Notice } from "./state.js" */

/**
 * @param {string} queueName
 * @param {string} path The redrive route of the queue, or of one of its consumers.
 * @param {{ ids: string[] }} [selection]
 */
export function redrive(queueName, path, selection) {
  return runAction(async () => {
    showNotice({ text: "Redriving…" });
    const result = await callQueue("POST", queueName, path, JSON.stringify(selection));
    return describeResult(result);
  });
}

/**
 * @param {RedriveResult} result
 * @returns {Notice}
 */
function describeResult({ redriven, remaining, refused, reason }) {
  const sentences = [`Redrove ${plural(redriven, "message")}.`];
  if (remaining > 0) {
    sentences.push(`The queue had no room for ${formatCount(remaining)} more, which stay dead.`);
  }
  if (refused > 0) {
    sentences.push(`${plural(refused, "dead letter")} cannot be redriven. ${reason}`);
  }
  return { text: sentences.join(" "), failed: remaining > 0 || refused > 0 };
}
