// The bar at the top of the page: the logo, tabs for the queues, who is signed in, and the state of the connection.
import { userName } from "./access.js";
import { isAuthorized } from "./api.js";
import { html } from "./dom.js";
import { formatCount } from "./format.js";
import { isTroubled, queueHealth } from "./queue-health.js";
import { START_HREF, queueHref } from "./routes.js";
import { state } from "./state.js";
import { signOut } from "./token-form.js";
import { button } from "./widgets.js";

const LOGO_SIZE = 26;

/** With more queues than this, only the chosen one has a tab. */
const MAX_TABS = 4;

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
  const withTab = queues.filter((queue) => queues.length <= MAX_TABS || queue.name === selectedQueueName);
  const tabs = withTab.map((queue) => queueTab(queue, selectedQueueName));
  return html(
    "header",
    { class: "top" },
    html("a", { class: "brand", href: START_HREF }, logo, "Mq"),
    html("nav", { "aria-label": "Queues" }, queues.length > 1 && allQueuesTab(queues, selectedQueueName), ...tabs),
    user(),
    connectionIndicator(),
  );
}

/**
 * @param {QueueSnapshot[]} queues
 * @param {string | undefined} selectedQueueName
 */
function allQueuesTab(queues, selectedQueueName) {
  const attributes = { href: START_HREF, "aria-current": selectedQueueName === undefined && "true" };
  if (queues.length <= MAX_TABS) return html("a", attributes, "All queues");

  const troubled = queues.map(queueHealth).filter(isTroubled).length;
  const note = `${formatCount(troubled)} of ${formatCount(queues.length)} troubled`;
  const tone = troubled > 0 ? "warn" : "good";
  return html("a", { ...attributes, class: `dot ${tone}` }, "All queues", html("small", {}, note));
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

/** Only a token can be signed out of here. An application's login is the application's to end. */
function user() {
  const name = userName();
  const hasToken = isAuthorized() && state.access !== undefined;
  if (!name && !hasToken) return undefined;

  const signedIn = name && html("span", { class: "quiet" }, "Signed in as ", html("b", { class: "text" }, name));
  return html("div", { class: "user" }, signedIn, hasToken && button("Sign out", signOut));
}

function connectionIndicator() {
  const tone = state.connection === "live" ? "good" : "bad";
  return html("span", { role: "status", class: `connection dot ${tone}` }, CONNECTION_LABELS[state.connection]);
}
