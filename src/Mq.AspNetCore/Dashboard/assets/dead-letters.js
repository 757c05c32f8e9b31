// The view of dead letters by consumer and by the shape of their error. The host does the grouping.
import { matchActionButton } from "./action-buttons.js";
import { DISCARD, REDRIVE } from "./actions.js";
import { html } from "./dom.js";
import { formatCount, plural } from "./format.js";
import { QueryCache } from "./query-cache.js";
import { countLink, emptyState, failureDetail, messageLink, panel, stack } from "./widgets.js";

/** @import { Filters } from "./routes.js" */

/** @type {QueryCache<{ consumers: DeadAtConsumer[] }>} */
const groupsCache = new QueryCache();

/** @param {Status} status */
export function deadLettersView(status) {
  if (status.dead === 0) {
    const explanation = "There are none. A message lands here when a consumer's last attempt at it fails.";
    return panel("Dead letters", "", emptyState(explanation));
  }

  // The groups are fetched again whenever one of these counts changes.
  const failedCounts = Object.values(status.consumers).map((consumer) => consumer.failed);
  const version = [status.dead, ...failedCounts].join();
  const { value, error } = groupsCache.read(status.name, "dead/groups", version);
  if (!value) return emptyState(error ?? "Grouping the dead letters…");

  const all = countLink(status.name, { state: "dead" }, plural(status.dead, "dead letter"));
  const help = ", by consumer and error. Errors that differ only in a number or an id are one group.";
  const panels = value.consumers.map((deadLetters) => consumerPanel(status.name, deadLetters));
  return stack(html("p", { class: "quiet" }, all, help), ...panels);
}

/**
 * The dead letters that failed at one consumer.
 * @param {string} queueName
 * @param {DeadAtConsumer} deadLetters
 */
function consumerPanel(queueName, { consumer, count, groups }) {
  const filters = { state: "dead", consumer, delivery: "failed" };
  const items = groups.map((group) => groupItem(queueName, { ...filters, error: group.shape }, group));
  const showAll = countLink(queueName, filters, `Show all ${formatCount(count)}`);
  const buttons = actionButtons(queueName, filters, `all ${formatCount(count)}`);

  // The host lists only so many groups, but its count includes every dead letter.
  const listed = groups.reduce((sum, group) => sum + group.count, 0);
  const unlisted = count - listed;

  return panel(
    `Failed at ${consumer}`,
    groups.length > 1 && html("div", { class: "controls" }, showAll, ...buttons),
    html("ul", { class: "groups" }, ...items),
    unlisted > 0 && emptyState(`${formatCount(unlisted)} more failed with other errors.`),
  );
}

/**
 * The dead letters that failed at one consumer with errors of one shape.
 * @param {string} queueName
 * @param {Filters} filters
 * @param {DeadGroup} group
 */
function groupItem(queueName, filters, group) {
  const count = formatCount(group.count);
  const shape = html("p", { class: "text error" }, group.shape || "No error was given.");
  const example = group.error !== group.shape && exampleError(group.error);
  return html(
    "li",
    { "data-key": group.key },
    html("b", {}, countLink(queueName, filters, count, `Show ${plural(group.count, "dead letter")}`)),
    html("div", {}, shape, example, failureDetail(group.detail), exampleLinks(queueName, filters, group)),
    html("div", { class: "controls" }, ...actionButtons(queueName, filters, count)),
  );
}

/** @param {string} error */
function exampleError(error) {
  return html("p", { class: "quiet" }, "For example: ", html("code", { class: "text" }, error));
}

/**
 * @param {string} queueName
 * @param {Filters} filters
 * @param {string} amount What follows the verb, such as "all 12".
 */
function actionButtons(queueName, filters, amount) {
  return [REDRIVE, DISCARD].map((action) => matchActionButton(`${action.verb} ${amount}`, action, queueName, filters));
}

/**
 * @param {string} queueName
 * @param {Filters} filters
 * @param {DeadGroup} group
 */
function exampleLinks(queueName, filters, group) {
  const links = group.examples.map((id) => messageLink(queueName, id));
  const all = group.count > links.length && countLink(queueName, filters, `all ${formatCount(group.count)}`);
  return html("p", { class: "examples" }, ...links, all);
}
