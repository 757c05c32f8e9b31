// The dialog that counts an action's messages, asks for confirmation, and shows the progress.
import { ActionRun, MAX_IDS } from "./action-run.js";
import { describeError } from "./api.js";
import { forgetSearch } from "./current-search.js";
import { html } from "./dom.js";
import { formatCount, plural } from "./format.js";
import { notifyChanged, showNotice } from "./state.js";
import { button, descriptionList, progressBar } from "./widgets.js";

/** @import { Action } from "./actions.js" */
/** @import { Filters } from "./routes.js" */

const TITLE_ID = "action-title";
const TEXT_ID = "action-text";

/** @type {ActionRun | undefined} */
let current;

/**
 * @param {Action} action
 * @param {string} queueName
 * @param {string} id
 */
export function confirmForMessage(action, queueName, id) {
  current = new ActionRun(action, queueName, [id]);
  notifyChanged();
}

/**
 * @param {Action} action
 * @param {string} queueName
 * @param {Filters} filters
 */
export async function confirmForMatches(action, queueName, filters) {
  const narrowed = new URLSearchParams(filters);
  narrowed.set("state", action.state);
  const run = new ActionRun(action, queueName, [], narrowed);
  current = run;
  try {
    await run.gather();
  } catch (error) {
    if (run.isStopped) return;
    current = undefined;
    showNotice({ text: `Nothing was done, since the search failed: ${describeError(error)}`, failed: true });
  }
}

/** Drops an action that has not been confirmed. One that has been confirmed goes on. */
export function dropUnconfirmedAction() {
  if (current?.phase !== "sending") stop();
}

/** The element is always on the page, so that the browser can give the focus back when it closes. */
export function actionDialog() {
  const attributes = { "aria-labelledby": TITLE_ID, "aria-describedby": TEXT_ID, oncancel: onEscape };
  return html("dialog", attributes, current && dialogContent(current));
}

/** Only a call can make a dialog modal, so this follows each drawing of the page. */
export function openOrCloseDialog() {
  const dialog = /** @type {HTMLDialogElement} */ (document.querySelector("dialog"));
  if (current && !dialog.open) dialog.showModal();
  if (!current && dialog.open) dialog.close();
}

/** @param {Event} event */
function onEscape(event) {
  event.preventDefault();
  stop();
}

function stop() {
  current?.stop();
  if (current?.phase !== "sending") current = undefined;
  notifyChanged();
}

/** @param {ActionRun} run */
async function send(run) {
  const notice = await run.send();
  current = undefined;
  forgetSearch();
  showNotice(notice);
}

/** @param {ActionRun} run */
function dialogContent(run) {
  const isSending = run.phase === "sending";
  const canConfirm = run.phase === "confirming" && run.ids.length > 0;
  const subject = run.filters ? [...run.filters] : [["message", run.ids[0]]];

  // The safe button has the focus, and keeps its place in every phase, so that a second click confirms nothing.
  const stopButton = button(isSending ? "Stop" : "Go back", stop);
  return html(
    "div",
    { class: "stack" },
    html("h2", { id: TITLE_ID, "aria-live": "polite" }, title(run)),
    html("p", { id: TEXT_ID }, explanation(run)),
    descriptionList([["queue", run.queueName], ...subject]),
    run.phase !== "confirming" && progressBar("Progress of the action", run.progress),
    html("div", { class: "controls" }, stopButton, canConfirm && confirmButton(run)),
  );
}

/** @param {ActionRun} run */
function confirmButton(run) {
  /** @param {Event} event */
  function confirm(event) {
    // This button can appear under the pointer between the two clicks of a double click.
    const clickCount = /** @type {MouseEvent} */ (event).detail;
    if (clickCount <= 1) send(run);
  }

  const attributes = { type: "button", class: run.action.isFinal ? "primary bad" : "primary", onclick: confirm };
  return html("button", attributes, command(run));
}

/**
 * For example, "Redrive 3 messages".
 * @param {ActionRun} run
 */
function command({ action, ids }) {
  return `${action.verb} ${plural(ids.length, "message")}`;
}

/** @param {ActionRun} run */
function title(run) {
  if (run.phase === "counting") return "Counting the messages…";
  if (run.phase === "sending") return command(run);
  return run.ids.length > 0 ? `${command(run)}?` : `No ${run.action.state} message matches`;
}

/** @param {ActionRun} run */
function explanation({ phase, action, ids, answered, isPartial, isStopped }) {
  if (phase === "counting") return `${formatCount(ids.length)} so far. Nothing happens until you confirm.`;
  if (phase === "sending") {
    const progress = `${formatCount(answered)} of ${formatCount(ids.length)} are done.`;
    return isStopped ? `${progress} It stops after this batch.` : progress;
  }
  if (ids.length === 0) return "There is nothing to do.";

  const limit = ` These are the newest ${formatCount(MAX_IDS)} that match. Repeat it for the others.`;
  return action.consequence + (isPartial ? limit : "");
}
