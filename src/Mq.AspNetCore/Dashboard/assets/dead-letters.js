// The view of dead letters by consumer and error. The host does the grouping, so no message body comes to the page.
import { html } from "./dom.js";
import { formatCount } from "./format.js";
import { QueryCache } from "./query-cache.js";
import { redrive } from "./redrive.js";
import { button, emptyState, failureDetail, messageLink, panel, stack } from "./widgets.js";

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

  const help = "A redrive runs a message's failed and blocked deliveries again. Those that succeeded do not repeat.";
  const panels = value.consumers.map((deadLetters) => consumerPanel(status.name, deadLetters));
  return stack(html("p", { class: "quiet" }, help), ...panels);
}

/**
 * The dead letters that failed at one consumer.
 * @param {string} queueName
 * @param {DeadAtConsumer} deadLetters
 */
function consumerPanel(queueName, { consumer, count, groups }) {
  const redrivePath = `consumers/${encodeURIComponent(consumer)}/redrive`;
  const redriveAll = button(`Redrive all ${formatCount(count)}`, () => redrive(queueName, redrivePath));
  const items = groups.map((group) => groupItem(queueName, redrivePath, group));

  // The host lists only so many groups, but its count includes every dead letter.
  const listed = groups.reduce((sum, group) => sum + group.count, 0);
  const unlisted = count - listed;

  return panel(
    `Failed at ${consumer}`,
    groups.length > 1 && redriveAll,
    html("ul", { class: "groups" }, ...items),
    unlisted > 0 && emptyState(`${formatCount(unlisted)} more failed with other errors.`),
  );
}

/**
 * The dead letters that failed at one consumer with one error.
 * @param {string} queueName
 * @param {string} redrivePath
 * @param {DeadGroup} group
 */
function groupItem(queueName, redrivePath, group) {
  const error = html("p", { class: "text error" }, group.error || "No error was given.");
  const redriveGroup = () => redrive(queueName, `${redrivePath}?group=${group.key}`);
  return html(
    "li",
    { "data-key": group.key },
    html("b", {}, formatCount(group.count)),
    html("div", {}, error, failureDetail(group.detail), exampleLinks(queueName, group)),
    button(`Redrive ${formatCount(group.count)}`, redriveGroup),
  );
}

/**
 * @param {string} queueName
 * @param {DeadGroup} group
 */
function exampleLinks(queueName, group) {
  const links = group.examples.map((id) => messageLink(queueName, id));
  const unlisted = group.count - links.length;
  return html("p", { class: "examples" }, ...links, unlisted > 0 && `and ${formatCount(unlisted)} more`);
}
