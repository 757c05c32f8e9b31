// Draws the consumer graph: left to right, or top down where that fits the window better.
import { svg } from "./dom.js";
import { brief } from "./format.js";
import { layers } from "./layers.js";

/** @typedef {import("./layers.js").Slot} Slot */
/** @typedef {{ width: number, height: number, roomy: boolean }} Box */

const [margin, gap, passage, mostRoomy] = [10, 12, 2, 12];

/** @param {Consumer} c @param {string | undefined} stuck */
export const marks = (c, stuck) =>
  [
    c.name === stuck && "bottleneck",
    c.absent && "absent",
    c.paused && "paused",
    c.breakerOpen && "breaker open",
  ].filter((word) => word !== false);

/** @param {Consumer} c */
const pending = (c) => c.waiting + c.ready + c.running + c.retrying;

/** @param {Consumer} c @returns {[string, number][]} */
export const counts = (c) => [
  ["processed", c.succeeded],
  ["pending", pending(c)],
  ["retries", c.retries],
  ["failed", c.failed],
];

/** @param {Consumer} c @param {number[]} corner @param {Box} box @param {string | undefined} stuck */
function node(c, corner, { width, height, roomy }, stuck) {
  const [words, letters] = [marks(c, stuck), Math.floor((width - (roomy ? 24 : 50)) / 8)];
  const tag = words.join(" · ");
  return svg(
    "g",
    { class: `node ${words.join(" ")}`, transform: `translate(${corner})`, "data-key": c.name },
    svg(
      "title",
      {},
      `${c.name}: ${counts(c)
        .map(([label, value]) => `${value} ${label}`)
        .join(", ")}`,
    ),
    svg("rect", { width, height, rx: 8 }),
    svg(
      "text",
      { class: "name", x: 12, y: roomy ? 24 : 21 },
      c.name.length > letters ? `${c.name.slice(0, letters - 1)}…` : c.name,
    ),
    tag &&
      svg(
        "g",
        { class: "tag", transform: `translate(${width - 8},-8)` },
        svg("rect", { x: -tag.length * 6 - 12, width: tag.length * 6 + 12, height: 15, rx: 7.5 }),
        svg("text", { x: -tag.length * 3 - 6, y: 11 }, tag),
      ),
    ...(roomy
      ? counts(c).map(([label, value], i) =>
          svg(
            "g",
            { class: value ? label : "zero", transform: `translate(${[12, 74, 126, 170][i]},48)` },
            svg("text", { class: "value" }, brief(value)),
            svg("text", { class: "label", y: 14 }, label),
          ),
        )
      : [
          svg(
            "g",
            { class: pending(c) ? "pending" : "zero" },
            svg("text", { class: "value end", x: width - 10, y: 21 }, brief(pending(c))),
          ),
        ]),
  );
}

/** @param {Consumer[]} consumers @param {string | undefined} stuck */
export function graph(consumers, stuck) {
  const all = layers(consumers);
  const room = Math.min(innerWidth, 1240) - 100;
  const roomy = consumers.length <= mostRoomy && room > 500;
  const box = roomy ? { width: 216, height: 74, roomy } : { width: room > 500 ? 164 : 136, height: 32, roomy };
  const breadth = (/** @type {Slot[]} */ layer, /** @type {number} */ side) =>
    layer.reduce((sum, slot) => sum + (slot.consumer ? side : passage) + gap, -gap);
  const widest = (/** @type {number} */ side) => Math.max(...all.map((layer) => breadth(layer, side)));
  const across = all.length * (box.width + 56) - 56;
  const down = across > room && widest(box.width) < across;
  const [length, side, space] = down
    ? [box.height, box.width, 32]
    : [box.width, box.height, Math.min(120, 56 + Math.max(0, room - across) / all.length)];
  const point = (/** @type {number} */ along, /** @type {number} */ aside) =>
    down ? [aside + margin, along + margin] : [along + margin, aside + margin];

  /** @type {Map<Slot, number>} */
  const middles = new Map();
  /** @type {Element[][]} */
  const [edges, nodes] = [[], []];
  const full = widest(side);
  all.forEach((layer, depth) => {
    const start = depth * (length + space);
    let offset = (full - breadth(layer, side)) / 2;
    for (const slot of layer) {
      const thickness = slot.consumer ? side : passage;
      const middle = offset + thickness / 2;
      middles.set(slot, middle);
      for (const source of slot.from) {
        const from = middles.get(source) ?? 0;
        const curve = `M${point(start - space, from)}C${point(start - space / 2, from)} ${point(start - space / 2, middle)} ${point(start - 7, middle)}`;
        const kind = `edge${slot.consumer && slot.consumer.runOn !== "success" ? " conditional" : ""}${source.name === stuck ? " held" : ""}`;
        edges.push(
          svg("path", { class: kind, d: slot.consumer ? curve : `${curve}L${point(start + length, middle)}` }),
        );
      }
      if (slot.consumer && depth)
        edges.push(
          svg("path", {
            class: "arrow",
            d: `M${point(start - 8, middle - 4)}L${point(start - 1, middle)} ${point(start - 8, middle + 4)}Z`,
          }),
        );
      if (slot.consumer) nodes.push(node(slot.consumer, point(start, offset), box, stuck));
      offset += thickness + gap;
    }
  });
  const [width, height] = point(all.length * (length + space) - space + margin, full + margin);
  return svg(
    "svg",
    { class: "graph", width, height, role: "img", "aria-label": "The consumer graph. The table below says the same." },
    ...edges,
    ...nodes,
  );
}
