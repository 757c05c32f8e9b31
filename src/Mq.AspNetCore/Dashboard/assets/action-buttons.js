// The buttons that begin an action. A user who may not operate gets none.
import { may } from "./access.js";
import { confirmForMatches, confirmForMessage } from "./action-dialog.js";
import { ACTIONS, appliesTo } from "./actions.js";
import { button } from "./widgets.js";

/** @import { Action } from "./actions.js" */
/** @import { MessageSummary } from "./message-summary.js" */
/** @import { Filters } from "./routes.js" */

/**
 * A button for each action that applies to one message.
 * @param {string} queueName
 * @param {MessageSummary} message
 */
export function messageActionButtons(queueName, message) {
  return ACTIONS.map((action) => {
    if (!appliesTo(action, message) || !may("operate")) return undefined;
    const confirm = () => confirmForMessage(action, queueName, message.id);
    return button(action.label, confirm, `${action.label} ${message.id}`);
  });
}

/**
 * A button that acts on all messages that match.
 * @param {string} text
 * @param {Action} action
 * @param {string} queueName
 * @param {Filters} filters
 */
export function matchActionButton(text, action, queueName, filters) {
  return may("operate") && button(text, () => confirmForMatches(action, queueName, filters));
}
