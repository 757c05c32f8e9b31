// Draws the plan that a message was accepted with, and the state of each delivery in colour, sign and word.
import { svg } from "./dom.js";
import { plural } from "./format.js";
import { CORNER_RADIUS, drawGraph, fitName } from "./graph.js";
import { isNarrow } from "./graph-layout.js";

/** @import { NodeSize } from "./graph-layout.js" */

const NODE = { width: 184, height: 50, detailed: true };
const NARROW_NODE = { width: 136, height: 50, detailed: false };

const TEXT_LEFT = 12;
const NAME_BASELINE = 21;
const STATE_BASELINE = 38;

/** @type {Record<string, string | undefined>} */
export const STATE_SIGNS = {
  waiting: "…",
  ready: "○",
  running: "▸",
  retrying: "↻",
  succeeded: "✓",
  skipped: "»",
  failed: "✕",
  blocked: "⊘",
  cancelled: "–",
};

/** @param {Message} message */
export function messageGraph({ deliveries }) {
  const steps = Object.entries(deliveries).map(([name, delivery]) => ({
    name,
    after: delivery.after ?? [],
    runOn: delivery.runOn ?? "success",
  }));
  const size = isNarrow() ? NARROW_NODE : NODE;
  return drawGraph(steps, {
    label: "The message's graph. The table below says the same.",
    nodeSize: size,
    drawNode: (name, topLeft) => deliveryNode(name, deliveries[name], topLeft, size),
  });
}

/**
 * @param {string} name
 * @param {Delivery} delivery
 * @param {string} topLeft
 * @param {NodeSize} size
 */
function deliveryNode(name, delivery, topLeft, size) {
  const attempts = plural(delivery.attempts, "attempt");
  const showsAttempts = size.detailed && delivery.attempts > 1;
  return svg(
    "g",
    { class: "node delivery", "data-word": delivery.state, transform: `translate(${topLeft})`, "data-key": name },
    svg("title", {}, `${name}: ${delivery.state}, ${attempts}`),
    svg("rect", { width: size.width, height: size.height, rx: CORNER_RADIUS }),
    svg("text", { class: "name", x: TEXT_LEFT, y: NAME_BASELINE }, fitName(name, size.width - 2 * TEXT_LEFT)),
    svg(
      "text",
      { class: "state", x: TEXT_LEFT, y: STATE_BASELINE },
      `${STATE_SIGNS[delivery.state] ?? ""} ${delivery.state}`,
      showsAttempts && svg("tspan", { class: "label" }, ` · ${attempts}`),
    ),
  );
}
