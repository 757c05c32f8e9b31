// The panel that lists the latest audit entries.
import { html } from "./dom.js";
import { formatTime } from "./format.js";
import { badge, emptyState, messageLink, panel, table } from "./widgets.js";

/**
 * The snapshot whose entries are on the page.
 * @type {QueueSnapshot | undefined}
 */
let shown;

/** @param {QueueSnapshot} latest */
export function activityPanel(latest) {
  // A link must not change under the pointer or the keyboard.
  const isOnLink = document.querySelector(".activity a:hover, .activity a:focus") !== null;
  if (isOnLink && shown?.name === latest.name) {
    return entriesPanel(shown, "Held while you are on a link");
  }

  shown = latest;
  return entriesPanel(latest, latest.sampled ? "A sample, since there is too much to list" : "");
}

/**
 * @param {QueueSnapshot} queue
 * @param {string} note
 */
function entriesPanel(queue, note) {
  const headings = ["Time", "Event", "Message", "Consumer", "Detail"];
  const rows = queue.activity.map((entry) => entryRow(queue.name, entry));
  const content =
    rows.length > 0 ? table("activity", headings, rows) : emptyState("Nothing has happened in the last day.");
  return panel("Recent activity", note, content);
}

/**
 * @param {string} queueName
 * @param {ActivityLine} entry
 */
function entryRow(queueName, entry) {
  return html(
    "tr",
    {},
    html("td", { class: "quiet" }, formatTime(entry.time)),
    html("td", {}, badge(entry.event)),
    html("td", {}, entry.message && messageLink(queueName, entry.message)),
    html("td", {}, entry.consumer),
    html("td", { class: "text" }, entry.detail),
  );
}
