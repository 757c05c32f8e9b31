// Sorts consumers into layers, so that each comes after all of its dependencies.

/**
 * A place in a layer. It holds a consumer, or is a placeholder that keeps room for edges which pass through the layer.
 * @typedef {object} Slot
 * @property {string} name The consumer's name. A placeholder has the name of the consumer whose edges it carries.
 * @property {Step} [consumer] Absent in a placeholder.
 * @property {Slot[]} sources The slots of the previous layer that have an edge to this one.
 */

/**
 * @param {Step[]} consumers
 * @returns {Slot[][]}
 */
export function sortIntoLayers(consumers) {
  const layers = assignLayers(consumers);
  for (let depth = 1; depth < layers.length; depth++) {
    reduceCrossings(layers[depth], layers[depth - 1]);
  }
  return layers;
}

/** @param {Step[]} consumers */
function assignLayers(consumers) {
  const consumersByName = new Map(consumers.map((consumer) => [consumer.name, consumer]));
  /** @type {Map<string, number>} */
  const depthsByName = new Map();
  /** @type {Slot[][]} */
  const layers = [];

  /**
   * Puts a consumer in the layer after its deepest dependency, unless it has a place already.
   * @param {Step} consumer
   * @returns {number} The depth of its layer.
   */
  function place(consumer) {
    const knownDepth = depthsByName.get(consumer.name);
    if (knownDepth !== undefined) return knownDepth;

    const dependencies = consumer.after.map((name) => consumersByName.get(name)).filter((found) => found !== undefined);
    let depth = 0;
    for (const dependency of dependencies) {
      const dependencyDepth = place(dependency);
      depth = Math.max(depth, dependencyDepth + 1);
    }

    const sources = dependencies.map((dependency) => findOrAddSlot(layers, dependency.name, depth - 1));
    layers[depth] ??= [];
    layers[depth].push({ name: consumer.name, consumer, sources });
    depthsByName.set(consumer.name, depth);
    return depth;
  }

  for (const consumer of consumers) {
    place(consumer);
  }
  return layers;
}

/**
 * Finds a consumer's slot in a layer. If the consumer is in an earlier layer, adds placeholders that lead back to it.
 * @param {Slot[][]} layers
 * @param {string} name
 * @param {number} depth
 * @returns {Slot}
 */
function findOrAddSlot(layers, name, depth) {
  const existing = layers[depth].find((slot) => slot.name === name);
  if (existing) return existing;

  const source = findOrAddSlot(layers, name, depth - 1);
  const placeholder = { name, sources: [source] };
  layers[depth].push(placeholder);
  return placeholder;
}

/**
 * Orders a layer by the mean position of each slot's sources, so that few edges cross (the barycentre heuristic).
 * @param {Slot[]} layer
 * @param {Slot[]} previousLayer
 */
function reduceCrossings(layer, previousLayer) {
  /** @type {Map<Slot, number>} */
  const meanPositions = new Map();
  for (const slot of layer) {
    const total = slot.sources.reduce((sum, source) => sum + previousLayer.indexOf(source), 0);
    meanPositions.set(slot, total / slot.sources.length);
  }

  /** @param {Slot} slot */
  const meanPosition = (slot) => meanPositions.get(slot) ?? 0;
  layer.sort((first, second) => meanPosition(first) - meanPosition(second));
}
