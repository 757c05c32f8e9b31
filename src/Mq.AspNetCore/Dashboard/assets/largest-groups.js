// The panel that lists the groups that use the most room, so that a stuck tenant can be seen.
import { html } from "./dom.js";
import { formatCount } from "./format.js";
import { badge, countLink, panel, table } from "./widgets.js";

const HEADINGS = ["Group", "Depth", "Dead", "Waiting producers"];

/** @param {Status} status */
export function largestGroupsPanel({ name, largestGroups, groupCapacity }) {
  if (!largestGroups) return undefined;
  const rows = largestGroups.map((group) => groupRow(name, group, groupCapacity));
  return panel("Largest groups", "", table("largest-groups", HEADINGS, rows));
}

/**
 * @param {string} queueName
 * @param {GroupStatus} group
 * @param {number | undefined} capacity
 */
function groupRow(queueName, group, capacity) {
  const limit = capacity !== undefined && ` of ${formatCount(capacity)}`;
  return html(
    "tr",
    { "data-key": group.name },
    html("th", { scope: "row" }, group.name, group.full && badge("full")),
    html("td", { "data-label": "depth" }, groupLink(queueName, group, "pending", group.depth), limit),
    html("td", { "data-label": "dead" }, groupLink(queueName, group, "dead", group.dead)),
    html("td", { "data-label": "waiting producers" }, formatCount(group.waitingProducers)),
  );
}

/**
 * @param {string} queueName
 * @param {GroupStatus} group
 * @param {string} state
 * @param {number} count
 */
function groupLink(queueName, group, state, count) {
  const text = formatCount(count);
  return countLink(queueName, { state, group: group.name }, text, `${text} ${state} in group ${group.name}`);
}
