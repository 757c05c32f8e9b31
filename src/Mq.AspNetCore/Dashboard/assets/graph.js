// Draws a graph: a node for each consumer, and an edge to it from each of its dependencies.
import { isConditional } from "./consumer-status.js";
import { svg } from "./dom.js";
import { sortIntoLayers } from "./graph-layers.js";
import { layOut, svgPoint } from "./graph-layout.js";

/** @import { Slot } from "./graph-layers.js" */
/** @import { Layout, NodeSize, Placement } from "./graph-layout.js" */

/**
 * @typedef {object} GraphStyle
 * @property {string} label What a screen reader says of the graph.
 * @property {NodeSize} nodeSize
 * @property {(name: string, topLeft: string) => Element} drawNode It gets the node's position as "x,y".
 * @property {string} [bottleneckName] The consumer whose edges are marked.
 */

// How far before a node its arrowhead begins and ends, and where an edge stops, just inside the arrowhead.
const ARROW_BASE_OFFSET = 8;
const ARROW_TIP_OFFSET = 1;
const EDGE_END_OFFSET = 7;
const ARROW_HALF_WIDTH = 4;

export const CORNER_RADIUS = 8;

/** SVG cannot cut text to fit or size a box to its text, so widths are estimated from the number of characters. */
const NAME_CHARACTER_WIDTH = 8;

/**
 * @param {Step[]} steps
 * @param {GraphStyle} style
 */
export function drawGraph(steps, { label, nodeSize, drawNode, bottleneckName }) {
  const layout = layOut(sortIntoLayers(steps), nodeSize);

  /** @type {Element[]} */
  const edges = [];
  /** @type {Element[]} */
  const nodes = [];
  for (const [slot, placement] of layout.placements) {
    for (const source of slot.sources) {
      const className = edgeClass(source, slot, bottleneckName);
      edges.push(svg("path", { class: className, d: edgePath(layout, source, slot) }));
    }
    if (!slot.consumer) continue;

    if (slot.sources.length > 0) {
      edges.push(arrowhead(layout, placement));
    }
    const topLeft = svgPoint(layout, placement.mainStart, placement.crossStart);
    nodes.push(drawNode(slot.name, topLeft));
  }

  const attributes = {
    class: "graph",
    width: layout.width,
    height: layout.height,
    role: "group",
    "aria-label": label,
  };
  return svg("svg", attributes, ...edges, ...nodes);
}

/**
 * Cuts a consumer's name to fit a width.
 * @param {string} name
 * @param {number} width
 */
export function fitName(name, width) {
  const maxLength = Math.floor(width / NAME_CHARACTER_WIDTH);
  return name.length > maxLength ? `${name.slice(0, maxLength - 1)}…` : name;
}

/**
 * @param {Slot} source
 * @param {Slot} target
 * @param {string | undefined} bottleneckName
 */
function edgeClass(source, target, bottleneckName) {
  const classes = ["edge"];
  if (target.consumer && isConditional(target.consumer)) classes.push("conditional");
  if (source.name === bottleneckName) classes.push("held");
  return classes.join(" ");
}

/**
 * An S-shaped curve across the gap between two layers. At a placeholder, it goes straight on through the layer.
 * @param {Layout} layout
 * @param {Slot} source
 * @param {Slot} target
 */
function edgePath(layout, source, target) {
  const from = /** @type {Placement} */ (layout.placements.get(source));
  const to = /** @type {Placement} */ (layout.placements.get(target));
  const gapStart = to.mainStart - layout.layerGap;
  const gapMiddle = to.mainStart - layout.layerGap / 2;

  const start = svgPoint(layout, gapStart, from.crossMiddle);
  const firstControl = svgPoint(layout, gapMiddle, from.crossMiddle);
  const secondControl = svgPoint(layout, gapMiddle, to.crossMiddle);
  const end = svgPoint(layout, to.mainStart - EDGE_END_OFFSET, to.crossMiddle);
  const curve = `M${start}C${firstControl} ${secondControl} ${end}`;
  if (target.consumer) return curve;

  const layerEnd = svgPoint(layout, to.mainEnd, to.crossMiddle);
  return `${curve}L${layerEnd}`;
}

/**
 * The one arrowhead that all edges into a node share.
 * @param {Layout} layout
 * @param {Placement} node
 */
function arrowhead(layout, node) {
  const base = node.mainStart - ARROW_BASE_OFFSET;
  const firstCorner = svgPoint(layout, base, node.crossMiddle - ARROW_HALF_WIDTH);
  const tip = svgPoint(layout, node.mainStart - ARROW_TIP_OFFSET, node.crossMiddle);
  const secondCorner = svgPoint(layout, base, node.crossMiddle + ARROW_HALF_WIDTH);
  return svg("path", { class: "arrow", d: `M${firstCorner}L${tip} ${secondCorner}Z` });
}
