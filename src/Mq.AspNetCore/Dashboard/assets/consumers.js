// The consumers as a graph and as a table, with pause and resume.
import { call } from "./api.js";
import { rule } from "./bottleneck.js";
import { h } from "./dom.js";
import { count } from "./format.js";
import { counts, graph, marks } from "./graph.js";
import { act } from "./state.js";
import { badge, button, empty, panel, scroller, table } from "./widgets.js";

/** @param {string} queue @param {Consumer} c @param {string | undefined} stuck */
function row(queue, c, stuck) {
  const verb = c.paused ? "Resume" : "Pause";
  const toggle = () =>
    act(async () => {
      await call("POST", queue, `consumers/${encodeURIComponent(c.name)}/${verb.toLowerCase()}`);
      return { text: `${verb}d ${c.name}.` };
    });
  return h(
    "tr",
    { "data-key": c.name, class: c.name === stuck && "bottleneck" },
    h("th", { scope: "row" }, c.name, ...marks(c, stuck).map(badge)),
    h("td", { class: "after" }, c.after.join(", "), c.runOn !== "success" && ` (run-on ${c.runOn})`),
    ...counts(c).map(([label, value]) => h("td", { class: value ? label : "zero", "data-label": label }, count(value))),
    h("td", { class: !c.running && "zero", "data-label": "running" }, `${count(c.running)} of ${count(c.concurrency)}`),
    h("td", {}, button(verb, toggle, `${verb} ${c.name}`)),
  );
}

/** @param {Status} status @param {string | undefined} stuck */
export function consumers(status, stuck) {
  const all = Object.values(status.consumers);
  if (!all.length)
    return panel(
      "Consumers",
      "",
      empty("Declare one under ", h("code", {}, `mq.queues.${status.name}.consumers`), " in the configuration."),
    );
  return panel(
    "Consumers",
    rule,
    scroller("Graph of consumers", graph(all, stuck)),
    table(
      "consumers",
      ["Consumer", "After", "Processed", "Pending", "Retries", "Failed", "Running", "Action"],
      all.map((c) => row(status.name, c, stuck)),
    ),
  );
}
