// One queue's page. Each panel is a module, and the overview lists them.
import { activity } from "./activity.js";
import { bottleneck } from "./bottleneck.js";
import { charts } from "./charts.js";
import { cluster } from "./cluster.js";
import { consumers } from "./consumers.js";
import { dead } from "./dead.js";
import { h } from "./dom.js";
import { count } from "./format.js";
import { message } from "./message.js";
import { href, route } from "./routes.js";
import { send } from "./send.js";
import { state } from "./state.js";
import { summary, verdict } from "./summary.js";
import { form } from "./widgets.js";

/** @param {string} queue */
const nodes = (queue) => state.snapshot?.cluster && cluster(state.snapshot.cluster, queue);

/** @param {QueueSnapshot} queue */
const unavailable = (queue) =>
  h("div", { class: "stack" }, verdict("bad", "The queue is unavailable.", queue.problem ?? ""), nodes(queue.name));

/** @param {QueueSnapshot} queue @param {Status} status */
function overview(queue, status) {
  const samples = state.samples.get(queue.name) ?? [];
  const stuck = bottleneck(samples);
  return h(
    "div",
    { class: "stack" },
    summary(status, stuck),
    charts(samples),
    consumers(status, stuck?.name),
    nodes(queue.name),
    send(queue.name),
    activity(queue),
  );
}

/** @param {QueueSnapshot} queue */
export function queuePage(queue) {
  const { name, status } = queue;
  const { view, id } = route();
  const find = form(
    h("input", { type: "search", required: true, "aria-label": "Message id", placeholder: "Message id" }),
    "Find",
    (text) => {
      if (text.trim()) location.hash = href(name, "messages", text.trim());
    },
  );
  return h(
    "div",
    { class: "stack", "data-key": name },
    h(
      "div",
      { class: "heading" },
      h("h1", {}, name),
      h(
        "nav",
        { class: "views", "aria-label": "Views" },
        h("a", { href: href(name), "aria-current": !view && "page" }, "Overview"),
        h(
          "a",
          { href: href(name, "dead"), "aria-current": view === "dead" && "page" },
          "Dead letters",
          !!status?.dead && h("span", { class: "badge", "data-word": "dead" }, count(status.dead)),
        ),
      ),
      find,
    ),
    !status ? unavailable(queue) : view === "dead" ? dead(status) : id ? message(name, id) : overview(queue, status),
  );
}
