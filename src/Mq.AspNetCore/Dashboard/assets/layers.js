// Sorts consumers into layers, each behind all of its dependencies.

/**
 * A consumer or, without one, a place kept free for the edges of `name` that pass through a layer.
 * @typedef {{ name: string, consumer?: Consumer, from: Slot[] }} Slot
 */

/** @param {Consumer[]} consumers @returns {Slot[][]} */
export function layers(consumers) {
  const byName = new Map(consumers.map((c) => [c.name, c]));
  /** @type {Slot[][]} */
  const all = [];
  /** @type {Map<string, number>} */
  const depths = new Map();

  /** @param {string} name @param {number} depth @returns {Slot} */
  function slotAt(name, depth) {
    const found = all[depth].find((slot) => slot.name === name);
    if (found) return found;
    const passage = { name, from: [slotAt(name, depth - 1)] };
    all[depth].push(passage);
    return passage;
  }

  /** @param {Consumer} consumer @returns {number} */
  function place(consumer) {
    const known = depths.get(consumer.name);
    if (known !== undefined) return known;
    const after = consumer.after.flatMap((name) => byName.get(name) ?? []);
    const depth = Math.max(-1, ...after.map(place)) + 1;
    (all[depth] ??= []).push({ name: consumer.name, consumer, from: after.map(({ name }) => slotAt(name, depth - 1)) });
    depths.set(consumer.name, depth);
    return depth;
  }

  consumers.forEach(place);
  // A slot near the middle of those that lead to it makes for few crossings.
  all.slice(1).forEach((layer, before) => {
    const middles = new Map(
      layer.map((slot) => [
        slot,
        slot.from.reduce((sum, from) => sum + all[before].indexOf(from), 0) / slot.from.length,
      ]),
    );
    layer.sort((a, b) => (middles.get(a) ?? 0) - (middles.get(b) ?? 0));
  });
  return all;
}
