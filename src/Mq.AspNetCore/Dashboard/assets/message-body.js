// The panel that shows a message's body, indented if it is JSON.
import { html } from "./dom.js";
import { plural } from "./format.js";
import { indentJson } from "./indent-json.js";
import { notifyChanged } from "./state.js";
import { button, emptyState, panel } from "./widgets.js";

const MAX_BODY_CHARACTERS = 100_000;

let showsAsSent = false;

/**
 * A body never changes, so it is indented once and not with each update.
 * @type {{ id: string, indented: ReturnType<typeof indentJson> } | undefined}
 */
let latest;

/** @param {Message} message */
export function bodyPanel(message) {
  const body = message.body ?? message.bodyBase64 ?? "";
  if (latest?.id !== message.id) {
    latest = { id: message.id, indented: indentJson(message.body ?? "", MAX_BODY_CHARACTERS) };
  }

  const asSent = { text: body.slice(0, MAX_BODY_CHARACTERS), covered: MAX_BODY_CHARACTERS };
  const shown = showsAsSent ? asSent : (latest.indented ?? asSent);
  const omitted = body.length - shown.covered;
  const toggle = latest.indented && button(showsAsSent ? "Indent" : "Show as sent", toggleIndentation);
  return panel(
    "Body",
    message.bodyBase64 ? "Not UTF-8, so shown in Base64" : toggle,
    html("pre", { class: "text", tabindex: 0 }, shown.text),
    omitted > 0 && emptyState(`And ${plural(omitted, "more character")}.`),
  );
}

function toggleIndentation() {
  showsAsSent = !showsAsSent;
  notifyChanged();
}
