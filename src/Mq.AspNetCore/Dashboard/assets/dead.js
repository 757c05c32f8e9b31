// Dead letters by consumer and error. The host does the grouping, so no body comes to the page.
import { call } from "./api.js";
import { h } from "./dom.js";
import { count, plural } from "./format.js";
import { Remote } from "./remote.js";
import { act, changed, state } from "./state.js";
import { button, empty, messageLink, panel } from "./widgets.js";

/** @type {Remote<{ consumers: DeadAtConsumer[] }>} */
const remote = new Remote();

/** @param {string} queue @param {string} path @param {object} [selection] */
export const redrive = (queue, path, selection) =>
  act(async () => {
    state.notice = { text: "Redriving…" };
    changed();
    const { redriven, remaining, refused, reason } = await call("POST", queue, path, JSON.stringify(selection));
    const rest = remaining ? ` The queue had no room for ${count(remaining)} more, which stay dead.` : "";
    const refusal = refused ? ` ${plural(refused, "dead letter")} cannot be redriven. ${reason}` : "";
    return { text: `Redrove ${plural(redriven, "message")}.${rest}${refusal}`, failed: remaining > 0 || refused > 0 };
  });

/** @param {string} queue @param {DeadAtConsumer} dead */
function groupsOf(queue, { consumer, count: total, groups }) {
  const path = `consumers/${encodeURIComponent(consumer)}/redrive`;
  const unlisted = groups.reduce((rest, group) => rest - group.count, total);
  return panel(
    `Failed at ${consumer}`,
    groups.length > 1 && button(`Redrive all ${count(total)}`, () => redrive(queue, path)),
    h(
      "ul",
      { class: "groups" },
      ...groups.map((group) =>
        h(
          "li",
          { "data-key": group.key },
          h("b", {}, count(group.count)),
          h(
            "div",
            {},
            h("p", { class: "text error" }, group.error || "No error was given."),
            h(
              "p",
              { class: "examples" },
              ...group.examples.map((id) => messageLink(queue, id)),
              group.count > group.examples.length && `and ${count(group.count - group.examples.length)} more`,
            ),
          ),
          button(`Redrive ${count(group.count)}`, () => redrive(queue, `${path}?group=${group.key}`)),
        ),
      ),
    ),
    unlisted > 0 && empty(`${count(unlisted)} more failed with other errors.`),
  );
}

/** @param {Status} status */
export function dead(status) {
  if (!status.dead)
    return panel(
      "Dead letters",
      "",
      empty("There are none. A message lands here when a consumer's last attempt at it fails."),
    );
  const { value, error } = remote.read(
    status.name,
    "dead/groups",
    [status.dead, ...Object.values(status.consumers).map((c) => c.failed)].join(),
  );
  return value
    ? h(
        "div",
        { class: "stack" },
        h(
          "p",
          { class: "quiet" },
          "A redrive runs a message's failed and blocked deliveries again. Those that succeeded do not repeat.",
        ),
        ...value.consumers.map((one) => groupsOf(status.name, one)),
      )
    : empty(error ?? "Grouping the dead letters…");
}
