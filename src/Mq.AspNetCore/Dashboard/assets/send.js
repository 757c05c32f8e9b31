// The panel that publishes a test message.
import { callQueue } from "./api.js";
import { html } from "./dom.js";
import { messageHref } from "./routes.js";
import { runAction } from "./state.js";
import { panel, singleFieldForm } from "./widgets.js";

const TYPE_FIELD = "type";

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
    (body, fields) => publish(queueName, body, fields.get(TYPE_FIELD)),
    types && typeChoice(types),
  );
  return panel("Send a test message", "Consumers handle it like any other", form);
}

/** @param {string[]} types */
function typeChoice(types) {
  const options = types.map((type) => html("option", { value: type }, type));
  return html("select", { name: TYPE_FIELD, "aria-label": "Type" }, ...options);
}

/**
 * @param {string} queueName
 * @param {string} body
 * @param {FormDataEntryValue | null} type
 */
function publish(queueName, body, type) {
  const headers = type === null ? undefined : { "Mq-Header-Type": String(type) };
  return runAction(async () => {
    // With no time to wait for room, a full queue refuses the message at once.
    const { id } = await callQueue("POST", queueName, "messages?timeout=0s", body, headers);
    return { text: `Sent ${id}.`, href: messageHref(queueName, id) };
  });
}
