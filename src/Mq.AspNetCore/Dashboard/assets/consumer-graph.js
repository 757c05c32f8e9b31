// Draws a queue's consumers as a graph. All lengths are in pixels, from a node's top left corner.
import {
  consumerCounters,
  consumerTags,
  counterClass,
  counterLink,
  pendingCounter,
  plannedWaits,
} from "./consumer-status.js";
import { svg } from "./dom.js";
import { formatCompact } from "./format.js";
import { CORNER_RADIUS, drawGraph, fitName } from "./graph.js";
import { isNarrow } from "./graph-layout.js";

/** @import { Counter } from "./consumer-status.js" */
/** @import { NodeSize } from "./graph-layout.js" */

/** @typedef {(counter: Counter, shape: Element) => Element} LinkCounter Makes a shape a link to its messages. */

const MAX_DETAILED_NODES = 12;

const DETAILED_NODE = { width: 216, height: 74, detailed: true };
const COMPACT_NODE = { width: 164, height: 32, detailed: false };
const NARROW_NODE = { width: 136, height: 32, detailed: false };

const NAME_LEFT = 12;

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
  gap: 4,
  height: 15,
  padding: 6,
  characterWidth: 6,
  baseline: 11,
};

/**
 * @param {Status} status
 * @param {string | undefined} bottleneckName
 */
export function consumerGraph(status, bottleneckName) {
  const consumers = Object.values(status.consumers);
  const size = chooseNodeSize(consumers.length);
  return drawGraph(consumers, {
    label: "The consumer graph. The table below says the same.",
    nodeSize: size,
    drawNode: (name, topLeft) => consumerNode(status.name, status.consumers[name], topLeft, size, bottleneckName),
    bottleneckName,
  });
}

/**
 * @param {number} consumerCount
 * @returns {NodeSize}
 */
function chooseNodeSize(consumerCount) {
  if (isNarrow()) return NARROW_NODE;
  return consumerCount <= MAX_DETAILED_NODES ? DETAILED_NODE : COMPACT_NODE;
}

/**
 * @param {string} queueName
 * @param {Consumer} consumer
 * @param {string} topLeft The node's position, as "x,y".
 * @param {NodeSize} size
 * @param {string | undefined} bottleneckName
 */
function consumerNode(queueName, consumer, topLeft, size, bottleneckName) {
  /**
   * The table has the same links, so the Tab key passes these by.
   * @type {LinkCounter}
   */
  const link = (counter, shape) => svg("a", { ...counterLink(queueName, consumer, counter), tabindex: -1 }, shape);

  const tags = consumerTags(consumer, bottleneckName);
  const pending = pendingCounter(consumer);
  const counters = size.detailed
    ? consumerCounters(consumer).map((counter, column) => link(counter, detailedCounter(counter, column)))
    : [link(pending, compactCounter(pending, size))];
  return svg(
    "g",
    { class: `node ${tags.join(" ")}`, transform: `translate(${topLeft})`, "data-key": consumer.name },
    tooltip(consumer),
    svg("rect", { width: size.width, height: size.height, rx: CORNER_RADIUS }),
    nameText(consumer.name, size),
    tags.length > 0 && tagPill(tags, size),
    ...counters,
    ...waitPills(plannedWaits(consumer), size, link),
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
  const text = fitName(name, size.width - NAME_LEFT - metrics.spaceRightOfName);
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
 * @param {Counter[]} waits
 * @param {NodeSize} size
 * @param {LinkCounter} link
 */
function waitPills(waits, size, link) {
  const pills = [];
  let left = PILL.spaceAtSide;
  for (const counter of waits) {
    const text = `${formatCompact(counter.value)} ${counter.label}`;
    pills.push(link(counter, pill("tag planned", text, left, size.height - PILL.aboveBottom)));
    left += pillWidth(text) + PILL.gap;
  }
  return pills;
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
 * @param {Counter} counter
 * @param {NodeSize} size
 */
function compactCounter(counter, size) {
  const right = size.width - COMPACT.spaceRightOfCounter;
  const text = svg("text", { class: "value end", x: right, y: COMPACT.nameBaseline }, formatCompact(counter.value));
  return svg("g", { class: counterClass(counter) }, text);
}
