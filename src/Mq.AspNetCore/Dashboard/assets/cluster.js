// The cluster's nodes, and where one queue's partitions run.
import { h } from "./dom.js";
import { plural } from "./format.js";
import { badge, panel, table } from "./widgets.js";

/** @param {Partition[]} partitions */
const numbers = (partitions) => partitions.map((p) => p.partition).join(", ");

/** @param {ClusterNode} node @param {string} self @param {Partition[]} partitions */
function row({ address, status, reachable }, self, partitions) {
  const own = partitions.filter((p) => p.node === address);
  return h(
    "tr",
    { "data-key": address },
    h("th", { scope: "row" }, address, address === self && badge("this node")),
    h("td", {}, badge(status)),
    h("td", {}, badge(reachable ? "reachable" : "unreachable")),
    h("td", { class: "text" }, own.length ? numbers(own) : "none"),
  );
}

/** One line for each cause, since a lost node or store gives many partitions the same. @param {Partition[]} partitions */
function problems(partitions) {
  const causes = [...new Set(partitions.flatMap((p) => p.problem ?? []))];
  return (
    causes.length > 0 &&
    table(
      "problems",
      ["Partitions", "Problem"],
      causes.map((cause) =>
        h(
          "tr",
          {},
          h("th", { scope: "row", class: "text" }, numbers(partitions.filter((p) => p.problem === cause))),
          h("td", { class: "text error" }, cause),
        ),
      ),
    )
  );
}

/** @param {Cluster} all @param {string} queue */
export function cluster(all, queue) {
  const partitions = all.partitions.filter((p) => p.queue === queue);
  return panel(
    "Cluster",
    `${plural(partitions.length, "partition")}, ${plural(all.nodes.length, "node")}`,
    table(
      "nodes",
      ["Node", "Status", "Heartbeat", "Partitions"],
      all.nodes.map((node) => row(node, all.self, partitions)),
    ),
    problems(partitions),
  );
}
