// The panels in which an operator approves or rejects a message.
import { callQueue } from "./api.js";
import { html } from "./dom.js";
import { formatTime } from "./format.js";
import { runAction } from "./state.js";
import { button, panel, stack } from "./widgets.js";

const DEFAULT_REJECTION = "Rejected on the dashboard.";

/**
 * One panel for each delivery that takes a signal, or nothing if none does.
 * @param {string} queueName
 * @param {Message} message
 */
export function signalPanels(queueName, message) {
  const panels = Object.entries(message.deliveries)
    .filter(([, delivery]) => delivery.takesSignal)
    .map(([consumerName, delivery]) => signalPanel(queueName, message.id, consumerName, delivery));
  return panels.length > 0 && stack(...panels);
}

/**
 * For example, "approved by alice".
 * @param {Signal} signal
 */
export function describeSignal(signal) {
  const verb = signal.error ? "rejected" : "approved";
  return signal.by ? `${verb} by ${signal.by}` : verb;
}

/**
 * @param {string} queueName
 * @param {string} id
 * @param {string} consumerName
 * @param {Delivery} delivery
 */
function signalPanel(queueName, id, consumerName, delivery) {
  const fieldId = `signal-${consumerName}`;
  // The field is looked up, because a patch keeps the element that is already on the page.
  const typed = () => /** @type {HTMLInputElement} */ (document.getElementById(fieldId)).value.trim();
  const approve = () => give(queueName, id, consumerName, { result: typed() || undefined });
  const reject = () => give(queueName, id, consumerName, { error: typed() || DEFAULT_REJECTION });

  // This is no form, so that Enter after the reason for a rejection does not approve.
  const controls = html(
    "div",
    { class: "controls", "data-key": id },
    html("input", { id: fieldId, "aria-label": "Result or reason", placeholder: "A result, or why you reject it" }),
    button("Approve", approve, `Approve at ${consumerName}`),
    button("Reject", reject, `Reject at ${consumerName}`),
  );
  return panel(`Signal for ${consumerName}`, noteOn(delivery), controls);
}

/** @param {Delivery} delivery */
function noteOn(delivery) {
  const final = "Your answer is final";
  if (delivery.waitingFor !== "a signal") return `${final}, and is kept until this step is reached`;
  return delivery.due ? `${final}. The wait times out at ${formatTime(delivery.due)}` : final;
}

/**
 * @param {string} queueName
 * @param {string} id
 * @param {string} consumerName
 * @param {Signal} signal
 */
function give(queueName, id, consumerName, signal) {
  return runAction(async () => {
    const path = `consumers/${encodeURIComponent(consumerName)}/signal?id=${encodeURIComponent(id)}`;
    await callQueue("POST", queueName, path, JSON.stringify(signal));
    return { text: `${signal.error ? "Rejected" : "Approved"} ${id} at ${consumerName}.` };
  });
}
