// The first page of a host that has several queues: one line for each, with the troubled ones first.
import { html } from "./dom.js";
import { formatCount, plural } from "./format.js";
import { isTroubled, queueHealth, rankOf } from "./queue-health.js";
import { queueHref } from "./routes.js";
import { notifyChanged } from "./state.js";
import { depthBar } from "./summary.js";
import { banner, countLink, emptyState, panel, table } from "./widgets.js";

/** @import { Health } from "./queue-health.js" */

/** @typedef {{ queue: QueueSnapshot, health: Health }} Line */

const HEADINGS = ["Queue", "Condition", "Cause", "Depth", "Dead", "Completed"];

const nameCollator = new Intl.Collator("en", { numeric: true });

let nameFilter = "";

/**
 * The place that each queue has on the page.
 * @type {Map<string, number>}
 */
let places = new Map();

/** @param {QueueSnapshot[]} queues */
export function allQueuesView(queues) {
  const lines = queues.map((queue) => ({ queue, health: queueHealth(queue) }));

  // A row must not move under the pointer or the keyboard.
  const isHeld = document.querySelector(".queues tbody:hover, .queues tbody:focus-within") !== null;
  if (!isHeld) places = placesOf(lines);

  /** @param {Line} line */
  const placeOf = (line) => places.get(line.queue.name) ?? places.size;
  const rows = lines
    .filter((line) => line.queue.name.toLowerCase().includes(nameFilter.trim().toLowerCase()))
    .sort((first, second) => placeOf(first) - placeOf(second))
    .map(queueRow);

  const note = isHeld ? "The order is held" : "Troubled ones first";
  const list = rows.length > 0 ? table("queues", HEADINGS, rows) : emptyState("No queue has that in its name.");
  const heading = html("div", { class: "heading" }, html("h1", {}, "All queues"), nameFilterField());
  return html(
    "div",
    { class: "stack", "data-key": "all queues" },
    heading,
    verdict(lines),
    panel("Conditions", note, list),
  );
}

/**
 * Counts change all the time, so queues in the same condition go by name.
 * @param {Line[]} lines
 */
function placesOf(lines) {
  const sorted = lines.toSorted(
    (first, second) =>
      rankOf(first.health) - rankOf(second.health) || nameCollator.compare(first.queue.name, second.queue.name),
  );
  return new Map(sorted.map((line, place) => [line.queue.name, place]));
}

function nameFilterField() {
  /** @param {Event} event */
  function onInput(event) {
    nameFilter = /** @type {HTMLInputElement} */ (event.target).value;
    notifyChanged();
  }

  const label = "Filter by name";
  const attributes = { type: "search", value: nameFilter, "aria-label": label, placeholder: label, oninput: onInput };
  return html("div", { class: "controls" }, html("input", attributes));
}

/** @param {Line[]} lines */
function verdict(lines) {
  const troubled = lines.filter((line) => isTroubled(line.health));
  const all = plural(lines.length, "queue");
  if (troubled.length === 0) return banner("good", `All ${all} are fine.`);

  const tone = troubled.some((line) => line.health.tone === "bad") ? "bad" : "warn";
  const verb = troubled.length === 1 ? "needs" : "need";
  return banner(tone, `${formatCount(troubled.length)} of ${all} ${verb} attention.`);
}

/** @param {Line} line */
function queueRow({ queue, health }) {
  const { name, status } = queue;
  const cause = html("td", { class: "cause" }, ...health.cause);
  // A long cause is cut to keep every row one line high.
  cause.setAttribute("title", cause.textContent ?? "");
  return html(
    "tr",
    { "data-key": name },
    html("th", { scope: "row" }, html("a", { href: queueHref(name), title: name }, name)),
    html("td", {}, html("span", { class: `badge ${health.tone}` }, health.condition)),
    cause,
    html("td", { "data-label": "depth" }, status && depthBar(status), status && count(name, "pending", status.depth)),
    html("td", { "data-label": "dead", class: "failed" }, status && count(name, "dead", status.dead)),
    html("td", { "data-label": "completed" }, status && count(name, "completed", status.completed)),
  );
}

/**
 * @param {string} queueName
 * @param {string} state
 * @param {number} value
 */
function count(queueName, state, value) {
  const text = formatCount(value);
  const link = countLink(queueName, { state }, text, `${text} ${state} in ${queueName}`);
  return html("span", { class: value === 0 && "zero" }, link);
}
