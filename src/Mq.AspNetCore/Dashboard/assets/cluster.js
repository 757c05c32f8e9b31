// The panel that shows the cluster's nodes, and where one queue's partitions run.
import { html } from "./dom.js";
import { plural } from "./format.js";
import { badge, panel, table } from "./widgets.js";

/**
 * @param {Cluster} cluster
 * @param {string} queueName
 */
export function clusterPanel(cluster, queueName) {
  const partitions = cluster.partitions.filter((partition) => partition.queue === queueName);
  const totals = `${plural(partitions.length, "partition")}, ${plural(cluster.nodes.length, "node")}`;
  const nodeRows = cluster.nodes.map((node) => nodeRow(node, cluster.self, partitions));
  const nodesTable = table("nodes", ["Node", "Status", "Heartbeat", "Partitions"], nodeRows);
  return panel("Cluster", totals, nodesTable, problemsTable(partitions));
}

/**
 * @param {ClusterNode} node
 * @param {string} selfAddress The address of the node that serves this page.
 * @param {Partition[]} partitions
 */
function nodeRow(node, selfAddress, partitions) {
  const hosted = partitions.filter((partition) => partition.node === node.address);
  return html(
    "tr",
    { "data-key": node.address },
    html("th", { scope: "row" }, node.address, node.address === selfAddress && badge("this node")),
    html("td", {}, badge(node.status)),
    html("td", {}, badge(node.reachable ? "reachable" : "unreachable")),
    html("td", { class: "text" }, hosted.length > 0 ? listNumbers(hosted) : "none"),
  );
}

/**
 * Has one row for each distinct problem, since a lost node or store gives many partitions the same one.
 * @param {Partition[]} partitions
 */
function problemsTable(partitions) {
  const problems = partitions.map((partition) => partition.problem).filter((problem) => typeof problem === "string");
  if (problems.length === 0) return undefined;

  const rows = [...new Set(problems)].map((problem) => problemRow(problem, partitions));
  return table("problems", ["Partitions", "Problem"], rows);
}

/**
 * @param {string} problem
 * @param {Partition[]} partitions
 */
function problemRow(problem, partitions) {
  const affected = partitions.filter((partition) => partition.problem === problem);
  return html(
    "tr",
    {},
    html("th", { scope: "row", class: "text" }, listNumbers(affected)),
    html("td", { class: "text error" }, problem),
  );
}

/** @param {Partition[]} partitions */
function listNumbers(partitions) {
  return partitions.map(({ partition }) => partition).join(", ");
}
