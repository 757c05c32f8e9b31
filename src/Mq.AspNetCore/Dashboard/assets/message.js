// One message: what it waits for, its content, and every attempt.
import { redrive } from "./dead.js";
import { h } from "./dom.js";
import { clock, count, duration, plural } from "./format.js";
import { Remote } from "./remote.js";
import { state } from "./state.js";
import { verdict } from "./summary.js";
import { badge, button, empty, panel, table } from "./widgets.js";

const longestBody = 100_000;

/** @type {Remote<Message>} */
const remote = new Remote();
let settled = "";

/** @param {string} name @param {Delivery} d */
const deliveryRow = (name, d) =>
  h(
    "tr",
    {},
    h("th", { scope: "row" }, name),
    h("td", {}, badge(d.state)),
    h("td", { "data-label": d.attempts === 1 ? "attempt" : "attempts" }, count(d.attempts)),
    h("td", { class: "text" }, d.waitingFor && `waits for ${d.waitingFor}`, d.due && ` (until ${clock(d.due)})`),
    h("td", { class: d.error ? "text error" : "text" }, d.error ?? d.result),
  );

/** @param {HistoryEntry} e */
function step(e) {
  const notes = [
    e.attempt && `attempt ${e.attempt}`,
    e.started && `took ${duration(Math.max(0, Date.parse(e.time) - Date.parse(e.started)) / 1000)}`,
    e.retryAt && `retry at ${clock(e.retryAt)}`,
    e.reason,
  ];
  return h(
    "li",
    { "data-word": e.event },
    h("time", { datetime: e.time, title: e.time }, clock(e.time)),
    badge(e.event),
    h("b", {}, e.consumer),
    h("span", { class: "quiet" }, notes.filter(Boolean).join(" · ")),
    e.error && h("p", { class: "text error" }, e.error),
  );
}

/** @param {[string, string | number | undefined][]} pairs */
const facts = (pairs) =>
  h(
    "dl",
    {},
    ...pairs.flatMap(([name, value]) =>
      value === undefined ? [] : [h("dt", {}, name), h("dd", { class: "text" }, String(value))],
    ),
  );

/** @param {Message} m */
function content(m) {
  const body = m.body ?? m.bodyBase64 ?? "";
  return h(
    "div",
    { class: "stack" },
    panel(
      "Body",
      m.bodyBase64 && "Not UTF-8, so shown in Base64",
      h("pre", { class: "text", tabindex: 0 }, body.slice(0, longestBody)),
      body.length > longestBody && empty(`And ${plural(body.length - longestBody, "more character")}.`),
    ),
    panel("Headers", "", m.headers ? facts(Object.entries(m.headers)) : empty("It has none.")),
    panel(
      "Properties",
      "",
      facts([
        ["accepted", clock(m.accepted)],
        ["key", m.key],
        ["dedupe", m.dedupe],
        ["priority", m.priority],
        ["delay", m.delay],
      ]),
    ),
  );
}

/** @param {string} queue @param {string} id */
export function message(queue, id) {
  // A URL would read these as a step to another route.
  if (id === "." || id === "..") return empty("That is not a message id.");
  // A message that has completed or been cancelled changes no more, and finding it means reading the log.
  const { value: m, error } = remote.read(
    queue,
    `messages/${encodeURIComponent(id)}`,
    settled === id || state.snapshot?.time,
  );
  if (!m) return error ? verdict("warn", "The message cannot be shown.", error) : empty("Looking for the message…");
  if (m.state === "completed" || m.state === "cancelled") settled = id;
  const deliveries = Object.entries(m.deliveries);
  return h(
    "div",
    { class: "stack" },
    h(
      "div",
      { class: "heading" },
      h("h2", { class: "id" }, m.id),
      badge(m.state),
      m.state === "dead" && button("Redrive", () => redrive(queue, "redrive", { ids: [m.id] })),
    ),
    panel(
      "Deliveries",
      "",
      deliveries.length
        ? table(
            "deliveries",
            ["Consumer", "State", "Attempts", "Why not yet", "Result or error"],
            deliveries.map(([name, d]) => deliveryRow(name, d)),
          )
        : empty(m.state === "pending" ? "It is waiting for the queue to get a consumer." : "It reached no consumer."),
    ),
    h(
      "div",
      { class: "pair" },
      panel("Timeline", "", h("ol", { class: "timeline" }, ...m.history.map(step))),
      content(m),
    ),
  );
}
