// What is stuck and why, in a sentence, and the queue's main figures.
import { h } from "./dom.js";
import { clock, count, plural, size } from "./format.js";
import { href } from "./routes.js";

/** @param {string} tone @param {string} headline @param {string} detail */
export const verdict = (tone, headline, detail) =>
  h("p", { class: `verdict ${tone}` }, h("strong", {}, headline), " ", detail);

/** @param {Status} s */
export const isFull = (s) => s.waitingProducers > 0 || (!!s.capacity && s.depth >= s.capacity);

/** @param {Status} s @param {{ name: string, why: string } | undefined} stuck */
function diagnosis(s, stuck) {
  const full = isFull(s) ? "The queue is full. " : "";
  if (stuck) return verdict(full ? "bad" : "warn", `${full}${stuck.name} is the bottleneck.`, stuck.why);
  if (!Object.keys(s.consumers).length)
    return verdict("warn", `${full}There are no consumers.`, "Messages wait until one is added.");
  if (full) return verdict("bad", full, "Producers wait or are refused until there is room.");
  if (s.dead)
    return verdict(
      "warn",
      `${plural(s.dead, "message has", "messages have")} ended dead.`,
      "Dead letters lists the errors.",
    );
  if (s.depth)
    return verdict(
      "good",
      `${plural(s.depth, "message is", "messages are")} under way.`,
      "No consumer has a lasting backlog.",
    );
  return verdict(
    "good",
    "Nothing is waiting.",
    s.accepted ? "Every message has ended." : "No message has come yet. Send a test message below.",
  );
}

/** @param {Consumer} c */
function openBreaker(c) {
  const next = c.heldUntil ? `It tries again at ${clock(c.heldUntil)}.` : "It starts one probe at a time.";
  return verdict("bad", `The breaker of ${c.name} is open.`, `${next} Its deliveries wait, and use no attempt.`);
}

/** @param {StrandedQueue} queue */
export function stranded({ name, pending, dead, problem }) {
  const held = `The store holds ${plural(pending, "unfinished message")} and ${plural(dead, "dead letter")} of it. Declare it again to run or purge them.`;
  return verdict("warn", `The queue ${name} is no longer declared.`, problem ?? held);
}

/** @param {string} label @param {string} value @param {import("./dom.js").Child[]} notes */
const figure = (label, value, ...notes) =>
  h(
    "div",
    { class: "panel figure", role: "group", "aria-label": label },
    h("h2", {}, label),
    h("b", {}, value),
    ...notes,
  );

/** @param {Status} s @param {{ name: string, why: string } | undefined} stuck */
export const summary = (s, stuck) =>
  h(
    "div",
    { class: "stack" },
    diagnosis(s, stuck),
    ...Object.values(s.consumers)
      .filter((c) => c.breakerOpen)
      .map(openBreaker),
    s.source && verdict("plain", "File source:", s.source),
    h(
      "div",
      { class: "figures" },
      figure(
        "Depth",
        count(s.depth),
        h(
          "span",
          { class: "of" },
          s.capacity === null ? " unbounded" : s.capacity ? ` of ${count(s.capacity)}` : " hand-off",
        ),
        !!s.capacity &&
          h("progress", {
            max: s.capacity,
            value: s.depth,
            class: isFull(s) && "full",
            "aria-label": "Depth against capacity",
          }),
        h("small", {}, `${size(s.bytes)} of ${size(s.maxBytes)}`),
      ),
      figure(
        "Waiting producers",
        count(s.waitingProducers),
        h("small", {}, s.waitingProducers ? "held until there is room" : "none is held back"),
      ),
      figure("Completed", count(s.completed), h("small", {}, `of ${count(s.accepted)} accepted`)),
      figure(
        "Dead",
        count(s.dead),
        h("small", {}, s.dead ? h("a", { href: href(s.name, "dead") }, "See why, and redrive") : "nothing to redrive"),
      ),
    ),
  );
