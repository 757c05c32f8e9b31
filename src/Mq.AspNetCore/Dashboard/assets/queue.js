// One queue's heading and views. Each panel is a module, and the overview lists them.
import { activityPanel } from "./activity.js";
import { findBottleneck } from "./bottleneck.js";
import { chartPanels } from "./charts.js";
import { clusterPanel } from "./cluster.js";
import { consumersPanel } from "./consumers.js";
import { deadLettersView } from "./dead-letters.js";
import { html } from "./dom.js";
import { formatCount } from "./format.js";
import { largestGroupsPanel } from "./largest-groups.js";
import { messageView } from "./message.js";
import { currentRoute, deadLettersHref, messageHref, queueHref } from "./routes.js";
import { schedulesPanel } from "./schedules.js";
import { sendPanel } from "./send.js";
import { samplesOf, state } from "./state.js";
import { summary } from "./summary.js";
import { banner, singleFieldForm, stack } from "./widgets.js";

/** @import { Route } from "./routes.js" */

/** @param {QueueSnapshot} queue */
export function queueView(queue) {
  const route = currentRoute();
  const title = html("h1", {}, queue.name);
  const heading = html("div", { class: "heading" }, title, viewTabs(queue, route), findMessageForm(queue.name));
  return html("div", { class: "stack", "data-key": queue.name }, heading, selectedView(queue, route));
}

/**
 * @param {QueueSnapshot} queue
 * @param {Route} route
 */
function selectedView(queue, route) {
  if (!queue.status) return unavailableView(queue);
  if (route.view === "dead") return deadLettersView(queue.status);
  if (route.messageId) return messageView(queue.name, route.messageId);
  return overview(queue, queue.status);
}

/**
 * @param {QueueSnapshot} queue
 * @param {Status} status
 */
function overview(queue, status) {
  const samples = samplesOf(queue.name);
  const bottleneck = findBottleneck(samples);
  return stack(
    summary(status, bottleneck),
    chartPanels(samples),
    consumersPanel(status, bottleneck?.name),
    largestGroupsPanel(status),
    schedulesPanel(status),
    clusterPanelIfClustered(queue.name),
    sendPanel(queue.name, status.types),
    activityPanel(queue),
  );
}

/** @param {QueueSnapshot} queue */
function unavailableView(queue) {
  return stack(banner("bad", "The queue is unavailable.", queue.problem ?? ""), clusterPanelIfClustered(queue.name));
}

/** @param {string} queueName */
function clusterPanelIfClustered(queueName) {
  const cluster = state.snapshot?.cluster;
  return cluster && clusterPanel(cluster, queueName);
}

/**
 * @param {QueueSnapshot} queue
 * @param {Route} route
 */
function viewTabs(queue, route) {
  const deadCount = queue.status?.dead ?? 0;
  const deadBadge = deadCount > 0 && html("span", { class: "badge", "data-word": "dead" }, formatCount(deadCount));
  const overviewLink = { href: queueHref(queue.name), "aria-current": !route.view && "page" };
  const deadLettersLink = { href: deadLettersHref(queue.name), "aria-current": route.view === "dead" && "page" };
  return html(
    "nav",
    { class: "views", "aria-label": "Views" },
    html("a", overviewLink, "Overview"),
    html("a", deadLettersLink, "Dead letters", deadBadge),
  );
}

/** @param {string} queueName */
function findMessageForm(queueName) {
  const input = html("input", {
    type: "search",
    required: true,
    "aria-label": "Message id",
    placeholder: "Message id",
  });
  return singleFieldForm(input, "Find", (text) => {
    const id = text.trim();
    if (id) location.hash = messageHref(queueName, id);
  });
}
