// The panel that publishes a test message.
import { callQueue } from "./api.js";
import { html } from "./dom.js";
import { messageHref } from "./routes.js";
import { runAction } from "./state.js";
import { panel, singleFieldForm } from "./widgets.js";

/** @param {string} queueName */
export function sendPanel(queueName) {
  const textarea = html("textarea", {
    rows: 2,
    required: true,
    "aria-label": "Body",
    placeholder: "Any text or JSON",
    spellcheck: "false",
  });
  const form = singleFieldForm(textarea, "Send", (body) => publish(queueName, body));
  return panel("Send a test message", "Consumers handle it like any other", form);
}

/**
 * @param {string} queueName
 * @param {string} body
 */
function publish(queueName, body) {
  return runAction(async () => {
    // With no time to wait for room, a full queue refuses the message at once.
    const { id } = await callQueue("POST", queueName, "messages?timeout=0s", body);
    return { text: `Sent ${id}.`, href: messageHref(queueName, id) };
  });
}
