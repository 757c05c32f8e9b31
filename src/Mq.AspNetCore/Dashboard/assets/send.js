// The panel that publishes a test message.
import { callQueue } from "./api.js";
import { html } from "./dom.js";
import { messageHref } from "./routes.js";
import { runAction } from "./state.js";
import { panel, singleFieldForm } from "./widgets.js";

const TYPE_FIELD = "type";

/** The optional fields. Each has the name of its query parameter. */
const OPTIONS = [
  { name: "key", label: "Key" },
  { name: "group", label: "Group" },
  { name: "at", label: "Start at", type: "datetime-local", max: "8999-12-31T23:59" },
  { name: "expires", label: "Expires after", placeholder: "Such as 2h" },
];

/**
 * @param {string} queueName
 * @param {string[] | undefined} types The message types, if the queue declares any.
 */
export function sendPanel(queueName, types) {
  const textarea = html("textarea", {
    rows: 2,
    required: true,
    "aria-label": "Body",
    placeholder: "Any text or JSON",
    spellcheck: "false",
  });
  const form = singleFieldForm(
    textarea,
    "Send",
    (body, fields) => publish(queueName, body, fields),
    types && typeChoice(types),
  );
  form.classList.add("send");
  form.append(optionalFields());
  return panel("Send a test message", "Consumers handle it like any other", form);
}

function optionalFields() {
  const fields = OPTIONS.map(({ label, ...attributes }) => html("label", {}, label, html("input", attributes)));
  const summary = html("summary", {}, "Key, group and times");
  return html("details", {}, summary, html("div", { class: "fields" }, ...fields));
}

/** @param {FormData} fields */
function queryOf(fields) {
  // With no time to wait for room, a full queue refuses the message at once.
  const query = new URLSearchParams({ timeout: "0s" });
  for (const { name, type } of OPTIONS) {
    const value = String(fields.get(name)).trim();
    // The field has the local time, and the host needs an offset.
    if (value) query.set(name, type === "datetime-local" ? new Date(value).toISOString() : value);
  }
  return query;
}

/** @param {string[]} types */
function typeChoice(types) {
  const options = types.map((type) => html("option", { value: type }, type));
  return html("select", { name: TYPE_FIELD, "aria-label": "Type" }, ...options);
}

/**
 * @param {string} queueName
 * @param {string} body
 * @param {FormData} fields
 */
function publish(queueName, body, fields) {
  const type = fields.get(TYPE_FIELD);
  const headers = type === null ? undefined : { "Mq-Header-Type": String(type) };
  return runAction(async () => {
    const { id } = await callQueue("POST", queueName, `messages?${queryOf(fields)}`, body, headers);
    return { text: `Sent ${id}.`, href: messageHref(queueName, id) };
  });
}
