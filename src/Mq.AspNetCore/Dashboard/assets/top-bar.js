// The bar at the top of the page: the logo, a tab for each queue, and the state of the connection.
import { findBottleneck } from "./bottleneck.js";
import { html } from "./dom.js";
import { formatCompact } from "./format.js";
import { queueHref } from "./routes.js";
import { samplesOf, state } from "./state.js";
import { isFull } from "./summary.js";

/** @import { Tone } from "./widgets.js" */

const LOGO_SIZE = 26;

const CONNECTION_LABELS = {
  connecting: "Connecting",
  live: "Live",
  lost: "Disconnected",
  unauthorized: "Locked",
  "signed-out": "Signed out",
};

/**
 * @param {QueueSnapshot[]} queues
 * @param {string | undefined} selectedQueueName
 */
export function topBar(queues, selectedQueueName) {
  const logo = html("img", { src: "assets/icon.svg", alt: "", width: LOGO_SIZE, height: LOGO_SIZE });
  const tabs = queues.map((queue) => queueTab(queue, selectedQueueName));
  return html(
    "header",
    { class: "top" },
    html("a", { class: "brand", href: "#/" }, logo, "Mq"),
    html("nav", { "aria-label": "Queues" }, ...tabs),
    connectionIndicator(),
  );
}

/**
 * @param {QueueSnapshot} queue
 * @param {string | undefined} selectedQueueName
 */
function queueTab(queue, selectedQueueName) {
  const health = queueHealth(queue);
  const attributes = {
    href: queueHref(queue.name),
    class: `dot ${health.tone}`,
    "aria-current": queue.name === selectedQueueName && "true",
    "data-key": queue.name,
  };
  return html("a", attributes, queue.name, html("small", {}, health.text));
}

/**
 * The most pressing fact about a queue, in a word or two.
 * @param {QueueSnapshot} queue
 * @returns {{ tone: Tone, text: string }}
 */
function queueHealth({ name, status }) {
  if (!status) return { tone: "bad", text: "unavailable" };
  if (isFull(status)) return { tone: "bad", text: "full" };
  if (findBottleneck(samplesOf(name))) return { tone: "warn", text: `${formatCompact(status.depth)} held up` };
  if (status.dead > 0) return { tone: "warn", text: `${formatCompact(status.dead)} dead` };
  if (status.depth > 0) return { tone: "good", text: formatCompact(status.depth) };
  return { tone: "good", text: "idle" };
}

function connectionIndicator() {
  const tone = state.connection === "live" ? "good" : "bad";
  return html("span", { role: "status", class: `connection dot ${tone}` }, CONNECTION_LABELS[state.connection]);
}
