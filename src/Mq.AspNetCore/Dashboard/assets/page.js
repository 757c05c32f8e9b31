// The whole page: the top bar, the warning of a lost connection, the chosen view, and the last action's outcome.
import { actionDialog } from "./action-dialog.js";
import { allQueuesView } from "./all-queues.js";
import { html } from "./dom.js";
import { formatTime, plural } from "./format.js";
import { queueView } from "./queue.js";
import { currentRoute } from "./routes.js";
import { dismissNotice, state } from "./state.js";
import { tokenForm } from "./token-form.js";
import { topBar } from "./top-bar.js";
import { banner, button, emptyState, panel, stack } from "./widgets.js";

/** @import { Notice } from "./state.js" */

export function pageTitle() {
  const queueName = selectedQueueName();
  return queueName ? `${queueName} · Mq` : "Mq";
}

export function pageBody() {
  const queueName = selectedQueueName();
  const isLost = state.connection === "lost";
  return html(
    "body",
    {},
    topBar(visibleQueues(), queueName),
    html("div", { class: "alert", role: "alert" }, isLost && connectionLostBanner()),
    html("main", { class: isLost && "stale" }, mainContent(queueName)),
    html("div", { role: "status" }, state.notice && noticeBox(state.notice)),
    actionDialog(),
  );
}

function visibleQueues() {
  if (state.connection === "unauthorized" || state.connection === "signed-out") return [];
  return state.snapshot?.queues ?? [];
}

/**
 * The queue that the address names, or else the only one.
 * @returns {string | undefined}
 */
function selectedQueueName() {
  const queues = visibleQueues();
  return currentRoute().queueName ?? (queues.length === 1 ? queues[0].name : undefined);
}

function connectionLostBanner() {
  let detail = `${state.connectionError} Trying again.`;
  if (state.snapshot) {
    detail += ` This page is as of ${formatTime(state.snapshot.time)}.`;
  }
  return banner("bad", "The connection is lost.", detail);
}

/** @param {string | undefined} queueName */
function mainContent(queueName) {
  if (state.connection === "unauthorized") return tokenForm();
  if (state.connection === "signed-out") return loginPrompt();

  const snapshot = state.snapshot;
  if (!snapshot) return emptyState("Waiting for the host…");
  if (snapshot.problem) return banner("warn", "The host is not ready.", snapshot.problem);

  const view = chosenView(snapshot.queues, queueName);
  if (!snapshot.stranded) return view;
  return stack(...snapshot.stranded.map(undeclaredQueueBanner), view);
}

/**
 * @param {QueueSnapshot[]} queues
 * @param {string | undefined} queueName
 */
function chosenView(queues, queueName) {
  if (queueName === undefined && queues.length > 1) return allQueuesView(queues);
  const queue = queues.find((candidate) => candidate.name === queueName);
  return queue ? queueView(queue) : unknownQueueBanner();
}

/** The application answers a request for the page itself with its login. */
function loginPrompt() {
  const signIn = button("Sign in", () => location.reload());
  const explanation = emptyState("The application asks you to sign in again.");
  return html("div", { class: "gate" }, panel("Your session has ended", signIn, explanation));
}

function unknownQueueBanner() {
  const advice = "Choose one above, or declare it under mq.queues in the configuration.";
  return banner("warn", "There is no such queue.", advice);
}

/** @param {StrandedQueue} queue */
function undeclaredQueueBanner(queue) {
  const contents = `${plural(queue.pending, "unfinished message")} and ${plural(queue.dead, "dead letter")}`;
  const advice = `The store holds ${contents} of it. Declare it again to run or purge them.`;
  return banner("warn", `The queue ${queue.name} is no longer declared.`, queue.problem ?? advice);
}

/** @param {Notice} notice */
function noticeBox(notice) {
  const tone = notice.failed ? "bad" : "good";
  return html(
    "p",
    { class: `notice ${tone}` },
    html("span", { class: "text" }, notice.text),
    notice.href && html("a", { href: notice.href }, "Open it"),
    button("Dismiss", dismissNotice),
  );
}
