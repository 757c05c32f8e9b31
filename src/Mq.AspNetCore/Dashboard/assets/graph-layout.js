// Works out where the parts of a graph go: left to right, or top down where that fits the window better.
//
// To serve both directions, positions are given on two axes, as in CSS flexbox. The main axis runs from one layer to
// the next, and the cross axis runs along a layer. All lengths are in pixels.

/** @import { Slot } from "./graph-layers.js" */

/**
 * @typedef {object} NodeSize
 * @property {number} width
 * @property {number} height
 * @property {boolean} detailed Whether there is room for more than the name and one fact.
 */

/**
 * @typedef {object} Placement
 * @property {number} mainStart
 * @property {number} mainEnd
 * @property {number} crossStart
 * @property {number} crossMiddle
 */

/**
 * @typedef {object} Layout
 * @property {boolean} topDown
 * @property {number} layerGap
 * @property {Map<Slot, Placement>} placements Every slot, layer by layer.
 * @property {number} width
 * @property {number} height
 */

const MAX_PAGE_WIDTH = 1240;
/** What the page and the panel take from the window's width, on both sides together. */
const PAGE_PADDING = 100;
/** With no more width than this, a graph uses its smallest nodes. */
const NARROW_WIDTH = 500;

const MARGIN = 10;
const SLOT_GAP = 12;
const PLACEHOLDER_CROSS_SIZE = 2;
const TOP_DOWN_LAYER_GAP = 32;
const MIN_LEFT_TO_RIGHT_LAYER_GAP = 56;
const MAX_LEFT_TO_RIGHT_LAYER_GAP = 120;

/**
 * @param {Slot[][]} layers
 * @param {NodeSize} nodeSize
 * @returns {Layout}
 */
export function layOut(layers, nodeSize) {
  const leftToRightWidth = graphMainSize(layers, nodeSize.width, MIN_LEFT_TO_RIGHT_LAYER_GAP);
  const topDownWidth = graphCrossSize(layers, nodeSize.width);
  const topDown = leftToRightWidth > availableWidth() && topDownWidth < leftToRightWidth;

  const nodeMainSize = topDown ? nodeSize.height : nodeSize.width;
  const nodeCrossSize = topDown ? nodeSize.width : nodeSize.height;
  const spareWidth = Math.max(0, availableWidth() - leftToRightWidth);
  const layerGap = topDown ? TOP_DOWN_LAYER_GAP : leftToRightLayerGap(spareWidth, layers.length);

  const mainSize = graphMainSize(layers, nodeMainSize, layerGap) + MARGIN + MARGIN;
  const crossSize = graphCrossSize(layers, nodeCrossSize) + MARGIN + MARGIN;
  return {
    topDown,
    layerGap,
    placements: placeSlots(layers, nodeMainSize, nodeCrossSize, layerGap),
    width: topDown ? crossSize : mainSize,
    height: topDown ? mainSize : crossSize,
  };
}

/**
 * Turns a position on the two axes into SVG's "x,y".
 * @param {Layout} layout
 * @param {number} main
 * @param {number} cross
 */
export function svgPoint(layout, main, cross) {
  const x = layout.topDown ? cross : main;
  const y = layout.topDown ? main : cross;
  return `${x + MARGIN},${y + MARGIN}`;
}

/** The width inside a panel that spans the page. */
export function availableWidth() {
  return Math.min(window.innerWidth, MAX_PAGE_WIDTH) - PAGE_PADDING;
}

export function isNarrow() {
  return availableWidth() <= NARROW_WIDTH;
}

/**
 * Spreads the layers out when there is width to spare.
 * @param {number} spareWidth
 * @param {number} layerCount
 */
function leftToRightLayerGap(spareWidth, layerCount) {
  return Math.min(MAX_LEFT_TO_RIGHT_LAYER_GAP, MIN_LEFT_TO_RIGHT_LAYER_GAP + spareWidth / layerCount);
}

/**
 * Lines up the slots of each layer, and centres the layer on the cross axis.
 * @param {Slot[][]} layers
 * @param {number} nodeMainSize
 * @param {number} nodeCrossSize
 * @param {number} layerGap
 */
function placeSlots(layers, nodeMainSize, nodeCrossSize, layerGap) {
  /** @type {Map<Slot, Placement>} */
  const placements = new Map();
  const fullCrossSize = graphCrossSize(layers, nodeCrossSize);
  for (const [depth, layer] of layers.entries()) {
    const mainStart = depth * (nodeMainSize + layerGap);
    const mainEnd = mainStart + nodeMainSize;
    let crossStart = (fullCrossSize - layerCrossSize(layer, nodeCrossSize)) / 2;
    for (const slot of layer) {
      const crossSize = slotCrossSize(slot, nodeCrossSize);
      placements.set(slot, { mainStart, mainEnd, crossStart, crossMiddle: crossStart + crossSize / 2 });
      crossStart += crossSize + SLOT_GAP;
    }
  }
  return placements;
}

/**
 * @param {Slot[][]} layers
 * @param {number} nodeMainSize
 * @param {number} layerGap
 */
function graphMainSize(layers, nodeMainSize, layerGap) {
  return layers.length * (nodeMainSize + layerGap) - layerGap;
}

/**
 * @param {Slot[][]} layers
 * @param {number} nodeCrossSize
 */
function graphCrossSize(layers, nodeCrossSize) {
  return Math.max(...layers.map((layer) => layerCrossSize(layer, nodeCrossSize)));
}

/**
 * @param {Slot[]} layer
 * @param {number} nodeCrossSize
 */
function layerCrossSize(layer, nodeCrossSize) {
  const slots = layer.reduce((sum, slot) => sum + slotCrossSize(slot, nodeCrossSize), 0);
  const gaps = (layer.length - 1) * SLOT_GAP;
  return slots + gaps;
}

/**
 * @param {Slot} slot
 * @param {number} nodeCrossSize
 */
function slotCrossSize(slot, nodeCrossSize) {
  return slot.consumer ? nodeCrossSize : PLACEHOLDER_CROSS_SIZE;
}
