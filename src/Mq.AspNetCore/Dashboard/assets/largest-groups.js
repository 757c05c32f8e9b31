// The panel that lists the groups that use the most room, so that a stuck tenant can be seen.
import { html } from "./dom.js";
import { formatCount } from "./format.js";
import { badge, panel, table } from "./widgets.js";

const HEADINGS = ["Group", "Depth", "Dead", "Waiting producers"];

/** @param {Status} status */
export function largestGroupsPanel({ largestGroups, groupCapacity }) {
  if (!largestGroups) return undefined;
  const rows = largestGroups.map((group) => groupRow(group, groupCapacity));
  return panel("Largest groups", "", table("largest-groups", HEADINGS, rows));
}

/**
 * @param {GroupStatus} group
 * @param {number | undefined} capacity
 */
function groupRow(group, capacity) {
  const limit = capacity !== undefined && ` of ${formatCount(capacity)}`;
  return html(
    "tr",
    { "data-key": group.name },
    html("th", { scope: "row" }, group.name, group.full && badge("full")),
    html("td", { "data-label": "depth" }, formatCount(group.depth), limit),
    html("td", { "data-label": "dead" }, formatCount(group.dead)),
    html("td", { "data-label": "waiting producers" }, formatCount(group.waitingProducers)),
  );
}
