// Draws one consumer in the graph. All lengths are in pixels, from the node's top left corner.
import { consumerCounters, consumerTags, counterClass, pendingCounter, plannedWaits } from "./consumer-status.js";
import { svg } from "./dom.js";
import { formatCompact } from "./format.js";

/** @import { Counter } from "./consumer-status.js" */
/** @import { NodeSize } from "./graph-layout.js" */

const CORNER_RADIUS = 8;
const NAME_LEFT = 12;
/** SVG cannot cut text to fit or size a box to its text, so widths are estimated from the number of characters. */
const NAME_CHARACTER_WIDTH = 8;

/** A detailed node has its name on one line, and a row of labelled counters below it. */
const DETAILED = {
  nameBaseline: 24,
  spaceRightOfName: 12,
  counterLefts: [12, 74, 126, 170],
  counterBaseline: 48,
  labelOffset: 14,
};

/** A compact node has one line, with its name on the left and its pending count on the right. */
const COMPACT = {
  nameBaseline: 21,
  spaceRightOfName: 38,
  spaceRightOfCounter: 10,
};

/** The pill of the tags lies across the node's top edge on the right, and that of the waits at the bottom left. */
const PILL = {
  top: -8,
  aboveBottom: 6,
  spaceAtSide: 8,
  height: 15,
  padding: 6,
  characterWidth: 6,
  baseline: 11,
};

/**
 * @param {Consumer} consumer
 * @param {string} topLeft The node's position, as "x,y".
 * @param {NodeSize} size
 * @param {string | undefined} bottleneckName
 */
export function graphNode(consumer, topLeft, size, bottleneckName) {
  const tags = consumerTags(consumer, bottleneckName);
  const waits = plannedWaits(consumer);
  const counters = size.detailed ? consumerCounters(consumer).map(detailedCounter) : [compactCounter(consumer, size)];
  return svg(
    "g",
    { class: `node ${tags.join(" ")}`, transform: `translate(${topLeft})`, "data-key": consumer.name },
    tooltip(consumer),
    svg("rect", { width: size.width, height: size.height, rx: CORNER_RADIUS }),
    nameText(consumer.name, size),
    tags.length > 0 && tagPill(tags, size),
    waits.length > 0 && waitPill(waits, size),
    ...counters,
  );
}

/** @param {Consumer} consumer */
function tooltip(consumer) {
  const counters = consumerCounters(consumer).map((counter) => `${counter.value} ${counter.label}`);
  return svg("title", {}, `${consumer.name}: ${counters.join(", ")}`);
}

/**
 * @param {string} name
 * @param {NodeSize} size
 */
function nameText(name, size) {
  const metrics = size.detailed ? DETAILED : COMPACT;
  const availableWidth = size.width - NAME_LEFT - metrics.spaceRightOfName;
  const maxLength = Math.floor(availableWidth / NAME_CHARACTER_WIDTH);
  const text = name.length > maxLength ? `${name.slice(0, maxLength - 1)}…` : name;
  return svg("text", { class: "name", x: NAME_LEFT, y: metrics.nameBaseline }, text);
}

/**
 * @param {string[]} tags
 * @param {NodeSize} size
 */
function tagPill(tags, size) {
  const text = tags.join(" · ");
  return pill("tag", text, size.width - PILL.spaceAtSide - pillWidth(text), PILL.top);
}

/**
 * @param {string[]} waits
 * @param {NodeSize} size
 */
function waitPill(waits, size) {
  return pill("tag planned", waits.join(" · "), PILL.spaceAtSide, size.height - PILL.aboveBottom);
}

/** @param {string} text */
function pillWidth(text) {
  return text.length * PILL.characterWidth + 2 * PILL.padding;
}

/**
 * @param {string} className
 * @param {string} text
 * @param {number} left
 * @param {number} top
 */
function pill(className, text, left, top) {
  const width = pillWidth(text);
  return svg(
    "g",
    { class: className, transform: `translate(${left},${top})` },
    svg("rect", { width, height: PILL.height, rx: PILL.height / 2 }),
    svg("text", { x: width / 2, y: PILL.baseline }, text),
  );
}

/**
 * @param {Counter} counter
 * @param {number} column
 */
function detailedCounter(counter, column) {
  const left = DETAILED.counterLefts[column];
  return svg(
    "g",
    { class: counterClass(counter), transform: `translate(${left},${DETAILED.counterBaseline})` },
    svg("text", { class: "value" }, formatCompact(counter.value)),
    svg("text", { class: "label", y: DETAILED.labelOffset }, counter.label),
  );
}

/**
 * @param {Consumer} consumer
 * @param {NodeSize} size
 */
function compactCounter(consumer, size) {
  const counter = pendingCounter(consumer);
  const right = size.width - COMPACT.spaceRightOfCounter;
  const text = svg("text", { class: "value end", x: right, y: COMPACT.nameBaseline }, formatCompact(counter.value));
  return svg("g", { class: counterClass(counter) }, text);
}
