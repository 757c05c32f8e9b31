// One queue's heading and views. Each panel is a module, and the overview lists them.
import { may } from "./access.js";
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
import { messageListView } from "./message-list.js";
import { currentRoute, deadLettersHref, messagesHref, queueHref } from "./routes.js";
import { schedulesPanel } from "./schedules.js";
import { searchBox } from "./search-box.js";
import { sendPanel } from "./send.js";
import { samplesOf, state } from "./state.js";
import { summary } from "./summary.js";
import { banner, stack } from "./widgets.js";

/** @import { Route } from "./routes.js" */

/** @param {QueueSnapshot} queue */
export function queueView(queue) {
  const route = currentRoute();
  const title = html("h1", {}, queue.name);
  const heading = html("div", { class: "heading" }, title, viewTabs(queue, route), searchBox(queue.name));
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
  if (route.view === "messages") return messageListView(queue.status, route.query);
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
    consumersPanel(status, bottleneck?.name),
    chartPanels(samples),
    largestGroupsPanel(status),
    schedulesPanel(status),
    clusterPanelIfClustered(queue.name),
    may("publish") && sendPanel(queue.name, status.types),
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
  const messagesLink = { href: messagesHref(queue.name), "aria-current": route.view === "messages" && "page" };
  const deadLettersLink = { href: deadLettersHref(queue.name), "aria-current": route.view === "dead" && "page" };
  return html(
    "nav",
    { class: "views", "aria-label": "Views" },
    html("a", overviewLink, "Overview"),
    html("a", messagesLink, "Messages"),
    html("a", deadLettersLink, "Dead letters", deadBadge),
  );
}
