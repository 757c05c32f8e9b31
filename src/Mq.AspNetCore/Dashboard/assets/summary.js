// The top of a queue's overview: a sentence on what is stuck and why, and the queue's main figures.
import { may } from "./access.js";
import { html } from "./dom.js";
import { formatBytes, formatCount, formatTime, plural } from "./format.js";
import { deadLettersHref } from "./routes.js";
import { banner, countLink, stack } from "./widgets.js";

/** @import { Bottleneck } from "./bottleneck.js" */
/** @import { Child } from "./dom.js" */

/**
 * @param {Status} status
 * @param {Bottleneck | undefined} bottleneck
 */
export function summary(status, bottleneck) {
  const withOpenBreaker = Object.values(status.consumers).filter((consumer) => consumer.breakerOpen);
  const figures = [depthFigure(status), waitingProducersFigure(status), completedFigure(status), deadFigure(status)];
  return stack(
    healthBanner(status, bottleneck),
    ...withOpenBreaker.map(openBreakerBanner),
    status.source && banner("plain", "File source:", status.source),
    html("div", { class: "figures" }, ...figures),
  );
}

/** @param {Status} status */
export function isFull(status) {
  if (status.waitingProducers > 0) return true;

  // An unbounded queue and a hand-off queue have no depth at which they are full.
  if (!status.capacity) return false;
  return status.depth >= status.capacity;
}

/**
 * Says the most pressing thing about the queue.
 * @param {Status} status
 * @param {Bottleneck | undefined} bottleneck
 */
function healthBanner(status, bottleneck) {
  const full = isFull(status);
  const fullText = full ? "The queue is full. " : "";

  if (bottleneck) {
    const tone = full ? "bad" : "warn";
    return banner(tone, `${fullText}${bottleneck.name} is the bottleneck.`, ...bottleneck.explanation);
  }
  if (Object.keys(status.consumers).length === 0) {
    return banner("warn", `${fullText}There are no consumers.`, "Messages wait until one is added.");
  }
  if (full) {
    const cause = hasPlannedWaits(status) ? " A message that waits for a time or a signal holds its slot." : "";
    return banner("bad", fullText, `Producers wait or are refused until there is room.${cause}`);
  }
  const fullGroup = status.largestGroups?.find((group) => group.full);
  if (fullGroup) {
    return banner("warn", `Group ${fullGroup.name} is full.`, "Its producers wait or are refused until it has room.");
  }
  if (status.dead > 0) {
    const headline = `${plural(status.dead, "message has", "messages have")} ended dead.`;
    return banner("warn", countLink(status.name, { state: "dead" }, headline), "Dead letters lists the errors.");
  }
  if (status.depth > 0) {
    const headline = `${plural(status.depth, "message is", "messages are")} under way.`;
    const waits = hasPlannedWaits(status) ? " Some deliveries wait for a time or a signal." : "";
    return banner(
      "good",
      countLink(status.name, { state: "pending" }, headline),
      `No consumer has a lasting backlog.${waits}`,
    );
  }

  const advice = may("publish") ? " Send a test message below." : "";
  const detail = status.accepted > 0 ? "Every message has ended." : `No message has come yet.${advice}`;
  return banner("good", "Nothing is waiting.", detail);
}

/** @param {Status} status */
function hasPlannedWaits(status) {
  return Object.values(status.consumers).some((consumer) => consumer.delayed + consumer.awaitingSignal > 0);
}

/** @param {Consumer} consumer */
function openBreakerBanner(consumer) {
  const nextStep = consumer.heldUntil
    ? `It tries again at ${formatTime(consumer.heldUntil)}.`
    : "It starts one probe at a time.";
  const detail = `${nextStep} Its deliveries wait, and use no attempt.`;
  return banner("bad", `The breaker of ${consumer.name} is open.`, detail);
}

/** @param {Status} status */
function depthFigure(status) {
  const capacity = html("span", { class: "of" }, ` ${describeCapacity(status.capacity)}`);
  const bytes = html("small", {}, `${formatBytes(status.bytes)} of ${formatBytes(status.maxBytes)}`);
  return figure("Depth", stateLink(status, "pending", status.depth), capacity, depthBar(status), bytes);
}

/** @param {number | null} capacity */
function describeCapacity(capacity) {
  if (capacity === null) return "unbounded";
  return capacity ? `of ${formatCount(capacity)}` : "hand-off";
}

/** @param {Status} status */
export function depthBar(status) {
  if (!status.capacity) return undefined;
  return html("progress", {
    max: status.capacity,
    value: status.depth,
    class: isFull(status) && "full",
    "aria-label": "Depth against capacity",
  });
}

/** @param {Status} status */
function waitingProducersFigure(status) {
  const note = status.waitingProducers > 0 ? "held until there is room" : "none is held back";
  return figure("Waiting producers", formatCount(status.waitingProducers), html("small", {}, note));
}

/** @param {Status} status */
function completedFigure(status) {
  const accepted = countLink(status.name, {}, `${formatCount(status.accepted)} accepted`);
  return figure("Completed", stateLink(status, "completed", status.completed), html("small", {}, "of ", accepted));
}

/** @param {Status} status */
function deadFigure(status) {
  const link = html("a", { href: deadLettersHref(status.name) }, may("operate") ? "See why, and redrive" : "See why");
  const note = status.dead > 0 ? link : "nothing to redrive";
  return figure("Dead", stateLink(status, "dead", status.dead), html("small", {}, note));
}

/**
 * @param {Status} status
 * @param {string} state
 * @param {number} count
 */
function stateLink(status, state, count) {
  return countLink(status.name, { state }, formatCount(count), `${formatCount(count)} ${state}`);
}

/**
 * A small panel with one large number.
 * @param {string} label
 * @param {Child} value
 * @param {Child[]} notes
 */
function figure(label, value, ...notes) {
  return html(
    "div",
    { class: "panel figure", role: "group", "aria-label": label },
    html("h2", {}, label),
    html("b", {}, value),
    ...notes,
  );
}
