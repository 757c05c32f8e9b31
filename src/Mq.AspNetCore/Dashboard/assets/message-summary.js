// What a list keeps of a message. It keeps no whole body, since a page of those can be very large.
import { formatBytes } from "./format.js";

/**
 * @typedef {object} MessageSummary
 * @property {string} id
 * @property {string} state As the host gives it, or "discarded".
 * @property {string} accepted
 * @property {string} [key]
 * @property {string} [group]
 * @property {string} bodyStart
 * @property {boolean} isBinary
 * @property {boolean} canRetry Whether a delivery has a backoff or a postponement to end.
 * @property {Holdup[]} holdups
 */

/**
 * A delivery that keeps its message from completing.
 * @typedef {object} Holdup
 * @property {string} consumer
 * @property {string} state
 * @property {string} cause Its error, or else what it waits for.
 */

const TEXT_START_LENGTH = 140;
const BINARY_START_BYTES = 12;
const UNFINISHED_STATES = ["waiting", "ready", "running", "retrying"];

/**
 * @param {Message} message
 * @returns {MessageSummary}
 */
export function summarize(message) {
  return {
    id: message.id,
    state: stateOf(message),
    accepted: message.accepted,
    key: message.key,
    group: message.group,
    bodyStart: message.bodyBase64 ? startOfBytes(message.bodyBase64) : startOfText(message.body ?? ""),
    isBinary: Boolean(message.bodyBase64),
    canRetry: Object.values(message.deliveries).some(isPutOff),
    holdups: holdupsOf(message),
  };
}

/**
 * To the host, a dead letter stays dead after it has been discarded.
 * @param {Message} message
 */
export function stateOf(message) {
  const isDiscarded = message.state === "dead" && message.history.at(-1)?.event === "purged";
  return isDiscarded ? "discarded" : message.state;
}

/** @param {Delivery} delivery */
export function isUnfinished(delivery) {
  return UNFINISHED_STATES.includes(delivery.state);
}

/** @param {Delivery} delivery */
function isPutOff(delivery) {
  return delivery.state === "retrying" || delivery.waitingFor === "its postponement to end";
}

/**
 * The deliveries that have failed, and the unfinished ones that do not merely wait for another.
 * @param {Message} message
 * @returns {Holdup[]}
 */
function holdupsOf({ deliveries }) {
  /** @param {Delivery} delivery */
  const waitsForDependency = (delivery) => delivery.after?.some((name) => isUnfinished(deliveries[name]));

  return Object.entries(deliveries)
    .filter(([, delivery]) => delivery.state === "failed" || (isUnfinished(delivery) && !waitsForDependency(delivery)))
    .map(([consumer, delivery]) => ({ consumer, state: delivery.state, cause: startOfText(causeOf(delivery)) }));
}

/** @param {Delivery} delivery */
function causeOf({ error, waitingFor }) {
  return error ?? (waitingFor ? `waits for ${waitingFor}` : "");
}

/**
 * The first characters, on one line.
 * @param {string} text
 */
function startOfText(text) {
  // This leaves enough after the spaces of indented JSON have been dropped.
  const head = text.slice(0, 8 * TEXT_START_LENGTH);
  const characters = [...head.replace(/\s+/g, " ").trim()];
  const isCut = characters.length > TEXT_START_LENGTH || head.length < text.length;
  return characters.slice(0, TEXT_START_LENGTH).join("") + (isCut ? "…" : "");
}

/**
 * For example, "1.5 KiB: 89 50 4e 47…".
 * @param {string} base64
 */
function startOfBytes(base64) {
  // Base64 has four characters for three bytes, and pads its end with "=".
  const padding = base64.slice(-2).split("=").length - 1;
  const size = (base64.length / 4) * 3 - padding;
  const bytes = atob(base64.slice(0, (BINARY_START_BYTES / 3) * 4));
  const hex = [...bytes].map((byte) => byte.charCodeAt(0).toString(16).padStart(2, "0"));
  return `${formatBytes(size)}: ${hex.join(" ")}${size > BINARY_START_BYTES ? "…" : ""}`;
}
