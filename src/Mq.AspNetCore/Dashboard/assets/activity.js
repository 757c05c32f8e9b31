// The latest audit entries.
import { h } from "./dom.js";
import { clock } from "./format.js";
import { badge, empty, messageLink, panel, table } from "./widgets.js";

/** @type {QueueSnapshot | undefined} */
let shown;

/** @param {QueueSnapshot} latest */
export function activity(latest) {
  // A link must not change under the pointer or the keyboard.
  const held = shown?.name === latest.name && document.querySelector(".activity a:hover, .activity a:focus") !== null;
  const queue = (shown = held && shown ? shown : latest);
  return panel(
    "Recent activity",
    held ? "Held while you are on a link" : queue.sampled && "A sample, since there is too much to list",
    queue.activity.length
      ? table(
          "activity",
          ["Time", "Event", "Message", "Consumer", "Detail"],
          queue.activity.map((line) =>
            h(
              "tr",
              {},
              h("td", { class: "quiet" }, clock(line.time)),
              h("td", {}, badge(line.event)),
              h("td", {}, line.message && messageLink(queue.name, line.message)),
              h("td", {}, line.consumer),
              h("td", { class: "text" }, line.detail),
            ),
          ),
        )
      : empty("Nothing has happened in the last day."),
  );
}
